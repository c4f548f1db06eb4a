// Package plotting turns the results of package crep into tables and figures.
//
// [Show] displays anything: a result, a [Table], a [Figure] or plain text. In a
// notebook, once [Connect] has been called, it uses the notebook's rich output.
// In an ordinary program it prints text and saves figures as files.
//
//	report := crep.Must(crep.Analyze(datasets.Paper39()))
//	plotting.Show(report, plotting.RiskMap(report))
//
// Functions that make a figure return no error, so that cells stay short. A
// figure that could not be made carries the reason, and showing or saving it
// reports that.
//
// [Slider] computes a figure anew as a notebook's reader moves a slider.
//
// [SaveReport] puts a whole study of a network on one web page.
//
// [Live] gives the context for long computations in a notebook: a progress
// bar, a working stop button and a cache on disk.
package plotting
