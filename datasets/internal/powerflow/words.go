package powerflow

import (
	"regexp"
	"strings"
)

// plantWords are what PyPSA-Eur's carriers, pandapower's and SimBench's types, and people
// call plants. The first that matches holds, so "hydrogen fuel cell" is no hydro plant.
var plantWords = []struct {
	words *regexp.Regexp
	kind  Kind
	fuel  Fuel
}{
	{anyWord(`(on|off|onshore|offshore)?wind(park|farm|turbine|power)?|wp|wt|wka|wea|onshore|offshore`), Wind, UnknownFuel},
	{anyWord(`csp|solar thermal`), Synchronous, Steam},
	{anyWord(`solar\w*|pv|photovolta\w*`), Solar, UnknownFuel},
	{anyWord(`batter\w*|bess|v2g`), Battery, UnknownFuel},
	{anyWord(`fuel ?cell|statcom|hvdc`), Static, UnknownFuel},
	{anyWord(`condenser|syncon`), Synchronous, NoTurbine},
	{anyWord(`nuclear|uranium`), Synchronous, Nuclear},
	{anyWord(`hydro(power|electric)?|ror|run of river|phs|pumped|reservoir`), Synchronous, Hydro},
	{anyWord(`(bio)?gas|[oc]cgt|diesel|h2 turbine`), Synchronous, Gas},
	{anyWord(`(hard|brown)?coal|lignite|oil|biomass|waste|geothermal|steam`), Synchronous, Steam},
	{anyWord(`chp|sync|synchronous`), Synchronous, UnknownFuel},
	{anyWord(`res|renewables?`), Renewable, UnknownFuel},
}

// anyWord matches the words where no other letter touches them, so also in "Wind_MV" or "PV3".
func anyWord(words string) *regexp.Regexp {
	return regexp.MustCompile(`(^|\PL)(` + words + `)($|\PL)`)
}

// KindOf tells what drives a unit from free text, such as "onwind", "CCGT" or "PV 3".
func KindOf(description string) (kind Kind, fuel Fuel, known bool) {
	description = strings.ToLower(description)
	for _, plant := range plantWords {
		if plant.words.MatchString(description) {
			return plant.kind, plant.fuel, true
		}
	}
	return Synchronous, UnknownFuel, false
}
