package naming

import (
	"bytes"
	"strings"

	"alertnet/internal/alert"
)

// A class is the set of parts that a word can play. A word with any is no storm's name.
type class uint32

const (
	cyclone    class = 1 << iota // a storm that always has a name
	storm                        // one that seldom has
	low                          // one that has only if it is tropical, or quoted
	former                       // what is left of one
	plural                       // more than one
	suffixed                     // a storm that follows its name, as in Finnish
	tropical                     // makes a storm a cyclone
	grade                        // may stand between a storm and its name
	category                     // the same, with a number
	numberSign                   // comes before a serial number
	number                       // in figures or in words
	link                         // says that something is, or becomes, a storm
	filler                       // an article or a small preposition
	and                          // joins a list
	notice                       // a kind of message
	fire                         // follows its name
	blaze                        // a fire whose name is known only by its quotation marks
	fuel                         // what burns
	service                      // after "fire", means that no one fire is meant
	landform                     // ends the name of a place
	prefix                       // begins one
	common                       // any other word that turns up where names do
)

// The languages are English, Spanish, Portuguese, French, German, Italian, Dutch, the Nordic
// ones and Filipino. Words that are also given names (Otto, Rose, Julio, Grace) are left out.
//
//nolint:misspell // not all English
var lexicon = index(map[class]string{
	cyclone: `hurricane huracán furacão ouragan hurrikan uragano hurrikaani fellibylur typhoon supertyphoon tifón supertifón
		tufão typhon taifun tifone tyfoon tyfon taifuuni bagyo bagyong cyclone ciclón ciclone zyklon cycloon cyklon cyklonen
		syklon syklonen tropensturm wirbelsturm medicane`,
	cyclone | plural: `hurricanes huracanes furacões ouragans typhoons tifones cyclones ciclones`,
	storm: `storm windstorm superstorm tormenta borrasca dana tempestade tempête tempesta sturm orkan orkaan sturmtief orkantief
		stormen orkanen ekstremværet ekstremvêret uværet ovädret stormurinn depression depresión depressão depressione depressie`,
	storm | plural:   `storms tormentas borrascas tempestades tempêtes stürme`,
	storm | suffixed: `myrsky`,
	low:              `low presión pressão tief`,
	former:           `ex remnant remnants remanente remanentes remanescente remanescentes`,
	tropical: `tropical tropicale tropicales tropicais tropisch tropische tropischer tropischen tropisk tropiske tropiska trooppinen
		subtropical subtropicale extratropical postropical posttropical cyclonic`,
	grade: `post super severe major intense intenso intensa very très forte fuerte severa severo modérée moderada mayor
		strong powerful dangerous baja baixa`,
	category:   `category cat categoría catégorie kategorie categorie kategori`,
	numberSign: `no nr number número núm`,
	number: `one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen
		nineteen twenty thirty uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince dieciséis
		diecisiete dieciocho diecinueve veinte veintiuno veintidós veintitrés veinticuatro veinticinco veintiséis treinta dois
		quatro sete oito nove dez onze doze treze deux trois quatre cinq sept huit neuf dix douze treize quatorze quinze seize
		vingt eins zwei drei vier fünf due tre quattro cinque twee drie i ii iii iv v il ill lll ll vi`,
	link: `is now remains becomes became become strengthens strengthened weakens weakened intensifies intensified upgraded
		downgraded still ahora es como mantiene intensifica intensificó intensificado debilita debilitó debilitado degrada
		degradó degradado convierte convirtió convertido evoluciona evolucionó fortalece continúa sigue agora torna tornou
		est devient devenu devenue maintenant désormais reste ist jetzt nun wird bleibt diventa diventato ora nu wordt blijft
		er är nå blir bliver`,
	filler: `a an the to into of has as se ha en un una el la de del al o um uma do da em le une du ein eine zum der di een tot
		till til ang si`,
	and: `and y e et und og och ja`,
	notice: `warning warnings watch watches advisory alert alerts statement bulletin outlook season force shelter zone risk threat
		aviso alerta vigilancia boletín alerte vigilance avertissement veille warnung allerta waarschuwing varsel varning`,
	fire:  `fire wildfire bushfire`,
	blaze: `incendio incendie feu fogo waldbrand brand bosbrand skogbrann skogsbrand`,
	fuel: `forest forestal florestal forêt boschivo bush brush grass scrub wild wildland vegetation structure structural house home
		building vehicle car truck bus train boat ship aircraft industrial chemical electrical commercial residential apartment
		kitchen garage barn shed warehouse factory plant refinery landfill dumpster trash rubbish waste tyre tire gas oil fuel
		battery chimney crop stubble hay haystack peat veld heath moor gorse prairie field school hospital hotel store shop
		tanker transformer pole substation pipeline tunnel mine roof unit flat tower recycling scrap yard timber wood bin`,
	service: `weather danger ban bans restriction restrictions department dept service services brigade station district authority
		rescue marshal chief crew crews season risk safety drill alarm conditions hazard index protection prevention watch
		behavior behaviour outlook rating agency control test`,
	landform: `creek river lake canyon ridge valley vale hill hills mountain peak gulch springs park road rd street st avenue ave lane
		ln drive dr highway hwy trail track mill ranch rock point bay beach island gap pass fork butte mesa complex hollow
		meadow flats branch bayou`,
	prefix: `san santa los las mount mt fort old new big little north south east west upper lower black white red green blue`,
	common: commonWords,
})

// Endings of folded words.
var (
	// No name has these.
	neverEndings = strings.Fields(`tion tions cion ciones sion cao coes zione zioni mente ment ments ness ological warnung warnungen
		gefahr boen schaden flut stufe lage kreis gebiet heit keit waarschuwing varsel varning varoitus`)
	// Few long names have these.
	wordEndings = strings.Fields(`ing ung ly ous ive ful able ible ity ance ence ical ial age ado ada ados adas ido idos idas iendo ico icos
		icas oso osa osas ente entes dad ique iques isch liche licher ern ward`)
	// These look inflected but end names.
	nameEndings = strings.Fields(`fred dred rles ames gnes rence stance rances ncente cente erico mada`)
)

func index(lists map[class]string) map[string]class {
	classes := map[string]class{}
	for c, list := range lists {
		for w := range strings.FieldsSeq(alert.Fold(list)) {
			classes[w] |= c
		}
	}
	return classes
}

func classOf(folded []byte) class {
	if len(folded) > 0 && '0' <= folded[0] && folded[0] <= '9' {
		return number
	}
	if c, known := lexicon[string(folded)]; known {
		return c
	}
	if bytes.ContainsAny(folded, "0123456789") {
		return common
	}
	// Short stems would swallow names: Hans is no plural.
	if n := len(folded); n > 4 && folded[n-1] == 's' && lexicon[string(folded[:n-1])]&(common|fuel|notice) != 0 {
		return common
	}
	return 0
}
