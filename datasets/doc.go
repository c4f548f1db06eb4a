// Package datasets provides networks: built-in ones, generated ones, and those
// read from files.
//
//	grid := datasets.Paper39()
//	mine := crep.Must(datasets.Load("case118.m"))
//
// [Load] reads the project's JSON network file, MATPOWER cases, PSS/E RAW and
// DYR files, pandapower's JSON, PyPSA's CSV folder, and CSV tables. Whatever it has
// to assume or repair is listed in the network's Assumptions. [Save] writes the JSON
// file. docs/formats.md describes the formats, and docs/conversion.md the way from a
// power-flow case to the swing model. For figures about a real grid, load it as [Detailed].
package datasets
