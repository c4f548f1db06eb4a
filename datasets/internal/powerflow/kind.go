package powerflow

// Kind says what drives a generator. Only a synchronous one has a rotor.
type Kind int

// The kinds of generator.
const (
	Synchronous Kind = iota
	Wind
	Solar
	Renewable // wind or solar: the file does not say which
	Battery
	Static // a compensator, a DC tie, or an inverter of unknown kind
	Demand // a load that is written as a generator
)

// variable tells whether the output follows the weather.
func (k Kind) variable() bool { return k == Wind || k == Solar || k == Renewable }

// Fuel says what turns a synchronous unit, and so which governor it gets by default.
type Fuel int

// The fuels.
const (
	UnknownFuel Fuel = iota
	Steam            // coal, oil, biomass and the like
	Nuclear
	Gas
	Hydro
	NoTurbine // a synchronous condenser
)
