package naming

// commonWords turn up beside "storm" and "fire" in headlines where capitals tell
// nothing. A regular plural in -s, and a word with one of neverEndings, needs no entry.
const commonWords = english + spanish + portuguese + french + german + italian + dutch + nordic + filipino + places

const english = `
	about above across after again ahead along another any are around at away be before behind being below between but by can
	could down during each for from go had have here how if in inside it its just may might more most near nearby next not off on
	only onto or our out outside over past per possible probable should since some soon than that there these this those through
	toward towards under until up upon us via was we were what when where which while will with within without would you your all
	today tonight tomorrow overnight morning evening afternoon night day week weekend hour time monday tuesday wednesday thursday
	friday saturday sunday winter summer spring autumn fall january february march july september october november december
	advice information info update forecast emergency evacuate order notice message report summary signal level stage phase status
	code local special public final first second third last latest current initial test exercise drill demo sample example
	unknown unnamed none nil null na tbd tba name named nameless invest potential incident event activity condition situation
	surge tide wind gust gale rain rainfall flood snow ice hail sleet thunder lightning tornado wave swell surf sea water dust sand
	heat cold cell cloud front system disturbance trough pressure area band center centre core eye eyewall track path cone line
	landfall strength speed size scale squall blizzard smoke ash asthma damage debris drain sewer runoff overflow outage power impact
	effect aftermath cleanup clean clear recovery relief response ready readiness prep plan guide kit tip supply aid help hotline
	spotter chaser hunter total mode proof related closure delay travel traffic ferry flight marine coastal coast inland offshore
	onshore shore land ocean gulf region regional county city town state national global general urban rural border
	orange amber yellow purple extreme high medium moderate minor large small huge massive heavy light weak violent deadly fatal
	serious significant critical catastrophic elevated rapid fast slow active inactive multiple several historic monster giant
	imminent likely unlikely expected cancel cancelled canceled ended issued lifted extended contained controlled uncontrolled
	planned prescribed suspicious open closed gone due dead safe surface ground spot camping cooking false cease cal country
	approach arrive affect batter bring brew build cause come continue cross develop dissipate end expect fade form gain grow
	head hit lash leave loom make move pound prepare reach remain rage slam spare stall stay strike sweep take threaten turn
	hits ends nears eyes has flee avoid fight battle act get keep seek use call do note important urgent attention breaking
	northeast northwest southeast southwest northern southern eastern western central ne nw sw nws noaa nhc usa`

//nolint:misspell // not English
const spanish = `
	con sin por para sobre entre hacia hasta desde ante tras cerca lejos frente que su sus ya hoy mañana noche tarde este esta esto
	muy más menos aún durante será está son hay fue puede podría norte sur oeste noreste noroeste sureste suroeste costa costero
	costera mar océano golfo zona sistema onda vaguada canal centro ojo trayectoria potencial posible activo activa nuevo nueva
	eléctrica eléctrico invernal arena polvo nieve granizo hielo lluvia viento racha rayo oleaje marea marejada violenta aislada
	dispersa puntual débil extrema extremo gran grande peligro peligroso riesgo nivel rojo roja naranja amarillo amarilla verde azul
	afecta acerca aleja avanza toca tocará llega azota golpea impacta amenaza provoca genera causa deja gana pierde entra forma
	disipa ubica localiza persiste inminente prueba simulacro nombre desconocido temporada pronóstico informe síntesis resumen
	emergencia refugio daño efecto inestabilidad solar magnética geomagnética seca`

const portuguese = `
	com sem nas nos na pelo pela perto hoje amanhã não sul leste chuva vento raio areia neve perigo risco grau severidade vermelho
	laranja amarelo atinge aproxima chega ameaça costeiro bomba teste locais possível`

const french = `
	au aux avec sans dans sur sous pour par vers près des les ce cette ou vigueur cours terminé terminée annulé annulée prévu prévue
	hivernale neige sable verglas pluie vent orage rafale vague houle côte côtière littoral nord sud ouest rouge jaune vert violet
	violette violente fort faible majeur niveau risque approche arrive menace touche frappe essai exercice demain`

const german = `
	am an auf aus bei bis das dem den die für gegen im mit nach ohne über um unter vom von vor zu zur oder heute morgen nacht
	montag dienstag mittwoch donnerstag freitag samstag sonntag norden süden osten westen ost küste berg bergland see land stadt
	böe böen regen starkregen dauerregen schnee schneefall hagel gewitter glätte frost hochwasser unwetter wetter stärke achtung vorsicht
	hinweis meldung vorabinformation entwarnung übung probe rot gelb schwer schwerer stark starker möglich erwartet droht kommt naht
	zieht trifft bringt erreicht tobt ende bäume baum folgen einsatz einsätze nordsee ostsee alpen`

const italian = `
	dal della delle dei sul sulla nel nella tra fra verso oggi domani arrivo pioggia mareggiata sabbia ghiaccio rossa rosso
	arancione gialla giallo rischio pericolo avviso livello mediterraneo prova`

const dutch = `
	aan bij het met naar op uit van voor vandaag vannacht kust noord zuid oost zware zwaar windstoten schade geel oranje rood
	verwacht komt nadert trekt`

const nordic = `
	av af på för fra från med ved vid mot mod över ventes väntas kommer pågår ute gult gul oransje rødt rød röd klass nivå fare
	kraftig sterk stærk full liten vind kast kyst kysten fjell fjellet fjäll hav havet sør syd øst öst vest väst talvi syys lumi ukkos`

const filipino = `
	ng sa ay mga para babala malakas pagasa par tcws`

// places are those that head bulletins without being among their areas.
const places = `
	atlantic pacific caribbean indian arabian bengal mediterranean atlántico pacífico caribe atlantique pacifique méxico florida texas
	louisiana california hawaii canada australia queensland philippines luzon visayas mindanao japan china taiwan cuba jamaica
	bahamas bermuda fiji vanuatu madagascar réunion europe ireland scotland england wales uk españa portugal brasil deutschland
	italia nederland belgië norge sverige danmark`
