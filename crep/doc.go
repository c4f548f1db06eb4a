// Package crep computes the Critical Escape Probability (CREP) of a power
// network, after Wu, Xi, Cheng, Zhang and Lin (arXiv:2309.06803).
//
// # The model
//
// Each [Node] is a machine driven by white noise, and each [Line] carries power
// in proportion to the sine of the angle across it. Without noise the network
// rests in a synchronous state. With noise it fluctuates, and it is in danger
// once it leaves the critical set, where every line angle is within π/2 and
// every frequency within ε.
//
// Linearised around the synchronous state, each angle and frequency has a
// stationary Gaussian law, and so a probability of lying outside its limit.
// CREP, written Φ, is the largest of these; Φδ is the largest over the lines and
// Φω the largest over the nodes.
//
// For real grids a network may also have buses without inertia, coloured and
// correlated noise, and limits of its own: see [Node], [Line] and [NoiseSource]. It may
// have governors and windings ([Lag]), noise that jumps (a node's NoiseRate), and units and
// lines that trip ([Contingency]). All of these are optional.
//
// # The questions
//
//   - How likely is a loss of synchrony, and where? [Analyze].
//   - Does the nonlinear model agree? [HittingTime] and [Simulate].
//   - How long until it happens, and by what path? [Lifetime] and [LikeliestPath].
//   - What does a trip do, and how often is each limit passed? [Trips] and [Hazard].
//   - What noise does a recorded frequency imply? [Fit].
//   - What should change? [Sensitivities], [Optimize] and [Screen].
//   - How does the answer vary with a parameter? [Sweep].
//
// [Linearize], [Covariance], [Modes], [LineDensity] and [VarianceBounds] open up the steps of
// the analysis.
//
// # Conventions
//
// Networks are values, nodes go by the user's ids, and the zero value of every
// option is a useful default. Long calls take a context, which can also carry
// [WithProgress] and [WithCache]. When it is cancelled they return what they
// have, marked Interrupted; the error is non-nil only if they have nothing.
//
// Options are a trailing, optional argument of [Analyze] and [Sensitivities], whose forms
// with a context take them as every other call does. A [Network] that is copied by
// assignment shares its nodes and lines: see [Network.Clone].
//
// # Units
//
// Powers are in per unit, angles in radians and times in seconds. Frequencies differ:
//
//	rad/s   Epsilon, a Node's Limit, every variance, a Path and a Trajectory
//	Hz      a Mode, a Density, and a Network's NominalFrequency
//	mHz     datasets.Defaults.FrequencyLimit, and the tables of a network with a BaseMVA
//
// Fields named Log… are natural logarithms, and stay finite where the value itself
// overflows. A screening's Gain is in powers of ten.
//
// # Names that look alike
//
//   - Margin is an angle in [OptimizeOptions], and a number of deviations in [LineRisk].
//   - A [Spectrum] holds eigenvalues. The spectrum of the fluctuations is a [Density].
//   - A [Path] is the likeliest path, a [HitPath] the end of a simulated one, the Path of
//     [SimulateOptions] its number, and a [Trajectory] its record.
//   - A network's Source says where its figures come from; its Sources are noise.
//   - Line is a name in options, and in results a flag that tells a line from a node.
//   - A [Trip] opens a line in one simulation; a [Contingency] is a trip with a yearly rate.
//   - A [LifetimeResult] is InRange if its premises hold; a [Change] is OutOfRange if they do not.
//   - An optimiser's Objective is Φ by default, and a screening's Metric Φδ.
package crep
