package alert

// families is the built-in table, in order of precedence: a phrase stands
// before any family that claims one of its words. Codes are SAME, CAP-CP and
// CAP-AU event codes. A widespread hazard is weather that covers whole regions,
// which agencies announce in one message for each district.
var families = []struct {
	name, words, codes string
	widespread         bool
}{
	{name: "sensor-fault", words: "sensor fault,sensor failure,gauge fault"},
	{name: "tsunami", words: "*tsunami*,maremoto,津波,海啸", codes: "TSW TSA tsunami"},
	{name: "flood", codes: "FFW FFA FFS FLW FLA FLS FAW FAY FLY CFW CFA CFY SSW SSA DBW DBA flood flashFlood stormSurge highWater damOverflow overflood riverFlood",
		words: "*flood*,high water,river level*,water level*,river gauge*,river stage,river height,storm surge,storm tide,dam break,dam failure,dam breach,levee*," +
			"hydrologic*,*hochwasser*,*überschwemm*,*überflut*,*sturmflut*,*sturzflut*,pegel*,inond*,crue,crues,submersion,inund*,crecida*,riada*,desborde*," +
			"enchente*,alagamento*,cheia,cheias,alluvion*,esondazion*,piena,overstroming*,hoogwater*,powódź,powodzi*,wezbrani*,povod*,poplav*,поплав*,árvíz*," +
			"översvämning*,oversvømmelse*,flom,flomvarsel,tulva*,viitur*,наводнен*,паводок,паводк*,повінь,πλημμύρ*,taşkın*,banjir,mafuriko,llifogydd,洪水,山洪,氾濫,高潮,홍수,*فيضان*,سيول"},
	{name: "fire-weather", widespread: true, codes: "FWW FWA fireWeather",
		words: "fire weather,red flag,fire danger,fire ban,fire risk,waldbrandgefahr*"},
	{name: "fire", codes: "FRW WFW WFA IFW wildFire forestFire industryFire urbanFire bushFire grassFire fire",
		words: "fire,fires,wildfire*,bushfire*,grassfire*,waldbrand*,brand,großbrand,*feuer,bosbrand*,incendi*,feu,feux,pożar*,пожар*,πυρκαγ*,yangın*,火灾,火災"},
	{name: "earthquake", words: "earthquake*,*erdbeben*,séisme*,tremblement de terre,terremoto*,sismo*,deprem*,землетрясен*,gempa,地震", codes: "EQW earthquake"},
	{name: "volcano", words: "volcan*,vulkan*,vulcan*,ashfall,eruption,lahar,火山", codes: "VOW volcano"},
	{name: "landslide", words: "landslide*,mudslide*,debris flow,erdrutsch*,glissement*,deslizamiento*,deslizamento*,frana,frane,jordskred*,土砂,滑坡", codes: "LSW landslide"},
	{name: "avalanche", words: "avalanch*,*lawine*,valang*,alud,aludes,лавин*,雪崩", codes: "AVW AVA avalanche"},
	{name: "cyclone", codes: "HUW HUA HLS TRW TRA hurricane tropStorm",
		words: "hurricane*,typhoon*,cyclon*,tropical storm,tropical depression,huracán,ciclón,ciclone,ouragan,tormenta tropical,台风,台風"},
	{name: "tornado", words: "tornad*,waterspout*,龙卷,竜巻", codes: "TOR TOA tornado"},
	{name: "air-quality", widespread: true, codes: "AQA DSW airQuality",
		words: "air quality,air stagnation,smog,ozon*,smoke,dust,dust storm,sandstorm,qualité de l air,calidad del aire,沙尘,霾"},
	{name: "winter", widespread: true, codes: "WSW WSA BZW SQW snowfall blizzard winterStorm freezeRain",
		words: "winter storm,ice storm,freezing rain,freezing drizzle,snow squall*,winter*,*snow*,blizzard*,ice,icy,sleet,*schnee*,*glätte*,glatteis*,neige*,verglas*,nieve*,nevada*,neve,sneeuw*,gladheid,śnieg*,снег*,雪"},
	{name: "thunderstorm", codes: "SVR SVA SVS thunderstorm",
		words: "thunder*,lightning,hail,squall*,severe weather,*gewitter*,hagel*,orage*,tormenta*,trovoada*,temporali,onweer*,burz*,grmljavin*,грмљавин*,гроз*,雷"}, //nolint:misspell // Italian.
	{name: "rain", codes: "rainfall",
		words: "rain,rains,rainfall,rainstorm*,downpour*,*regen,*regenfälle,pluie*,lluvia*,chuva*,pioggia,piogge,ulew*,deszcz*,yağmur*,ливень,дожд*,雨,أمطار"},
	{name: "heat", widespread: true, codes: "EHW heatWave heat",
		words: "heat,heatwave*,high temperature*,*hitze*,chaleur,canicule,calor,caldo,hitte*,upał*,жара,高温"},
	{name: "cold", widespread: true, codes: "FZW coldWave frost windchill",
		words: "wind chill,cold,*frost*,freeze,low temperature*,*kälte*,froid,gel,helada*,frío,geada*,mróz,мороз*,寒潮,低温"},
	{name: "marine", widespread: true, codes: "SMW marine galeWind",
		words: "small craft,marine,surf,rip current*,beach,swell,high waves,hazardous seas,coastal event,coastalevent,oleaje,vagues"},
	{name: "wind", widespread: true, codes: "HWW HWA EWW wind",
		words: "wind,winds,windstorm*,gale*,gust*,storm,*böen,sturm*,orkan*,vent,vents,rafales,tempête,viento*,vento,ventos,vendaval,wiatr*,ветер,ветра,rüzgar*,大风,暴風,رياح"},
	{name: "fog", widespread: true, words: "fog,*nebel*,brouillard,niebla*,nebbia,mist,mgła,туман*,雾,霧", codes: "fog"},
	{name: "drought", widespread: true, words: "drought,low water,dürre*,niedrigwasser,sécheresse,sequía,干旱"},
	{name: "hazmat", words: "hazardous material*,hazmat,chemical,radiolog*,nuclear,gas leak,gefahrstoff*", codes: "HMW RHW NUW CHW chemical"},
	{name: "missing-person", words: "abduction,abducción,amber alert,missing person,missing child", codes: "CAE amber missingPer"},
}

// IsWidespread reports whether a family is weather that covers whole regions.
func IsWidespread(hazard string) bool {
	for i := range families {
		if families[i].name == hazard {
			return families[i].widespread
		}
	}
	return false
}
