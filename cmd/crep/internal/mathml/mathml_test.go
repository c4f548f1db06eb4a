package mathml

import (
	"strings"
	"testing"
)

func TestConvert(t *testing.T) {
	for tex, want := range map[string]string{
		`\frac{b^2}{2d}`:                       "<mfrac><mrow><msup><mi>b</mi><mn>2</mn></msup></mrow><mrow><mn>2</mn><mi>d</mi></mrow></mfrac>",
		`\delta_i^*`:                           "<msubsup><mi>δ</mi><mi>i</mi><mo>∗</mo></msubsup>",
		`\sum_j x < 1.5`:                       "<munder><mo>∑</mo><mi>j</mi></munder><mi>x</mi><mo>&lt;</mo><mn>1.5</mn>",
		`\text{<b>}`:                           "<mtext>&lt;b&gt;</mtext>",
		`\left( x \right)`:                     "<mo>(</mo><mrow><mi>x</mi></mrow><mo>)</mo>",
		`\begin{pmatrix} 0 \\ 1 \end{pmatrix}`: "<mtr><mtd><mrow><mn>1</mn></mrow></mtd></mtr></mtable>",
	} {
		if got, err := Convert(tex, false); err != nil || !strings.Contains(got, want) {
			t.Errorf("%s gives %s, %v", tex, got, err)
		}
	}
	for _, tex := range []string{`\unknown`, `{x`, `x}`, `x^`, `\left(`, `\begin{pmatrix} 1`, strings.Repeat("{", 1000)} {
		if _, err := Convert(tex, true); err == nil {
			t.Errorf("%.20s gives no error", tex)
		}
	}
}
