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
// correlated noise, and limits of its own: see [Node], [Line] and [NoiseSource].
//
// # The questions
//
//   - How likely is a loss of synchrony, and where? [Analyze].
//   - Does the nonlinear model agree? [HittingTime] and [Simulate].
//   - How long until it happens, and by what path? [Lifetime] and [LikeliestPath].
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
package crep
