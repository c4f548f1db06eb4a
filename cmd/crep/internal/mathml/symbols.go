package mathml

import "strings"

// table reads words in pairs: a token and its meaning.
func table(pairs string) map[string]string {
	words, meanings := strings.Fields(pairs), map[string]string{}
	for i := 0; i < len(words); i += 2 {
		meanings[words[i]] = words[i+1]
	}
	return meanings
}

var (
	letters = table(`\alpha α \beta β \gamma γ \delta δ \epsilon ϵ \varepsilon ε \zeta ζ \eta η \theta θ \kappa κ
		\lambda λ \mu μ \nu ν \xi ξ \pi π \rho ρ \sigma σ \tau τ \phi ϕ \varphi φ \chi χ \psi ψ \omega ω
		\Gamma Γ \Delta Δ \Theta Θ \Lambda Λ \Pi Π \Sigma Σ \Phi Φ \Psi Ψ \Omega Ω
		\infty ∞ \partial ∂ \nabla ∇ \ell ℓ \top ⊤ \dots … \ldots … \cdots ⋯ \% %`)
	operators = table(`- − * ∗ ' ′ \le ≤ \leq ≤ \ge ≥ \geq ≥ \ne ≠ \approx ≈ \sim ∼ \propto ∝ \ll ≪ \gg ≫ \pm ± \times ×
		\cdot ⋅ \to → \in ∈ \mid ∣ \preceq ⪯ \sum ∑ \prod ∏ \int ∫`)
	fences  = table(`( ( ) ) [ [ ] ] | | / / \| ‖ \{ { \} } \langle ⟨ \rangle ⟩`)
	accents = table(`\bar ¯ \overline ‾ \hat ^ \tilde ~ \dot ˙ \ddot ¨`)
	spaces  = map[string]string{`\,`: "0.17em", `\;`: "0.28em", `\ `: "0.33em", `\quad`: "1em", `\qquad`: "2em"}

	functions  = strings.Fields(`\sin \cos \tan \arcsin \arccos \exp \log \ln \max \min \lim \inf \sup \det \Pr`)
	takeLimits = strings.Fields(`\sum \prod \max \min \lim \inf \sup`)
)
