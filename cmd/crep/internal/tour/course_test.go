package tour

import (
	"io/fs"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/crepkit/crepkit"
	"github.com/crepkit/crepkit/cmd/crep/internal/notebook"
	"github.com/crepkit/crepkit/crep"
)

// textOf joins a built-in notebook's cells of one type.
func textOf(lesson, cellType string) string {
	var text strings.Builder
	data := crep.Must(fs.ReadFile(crepkit.Source(), "notebooks/"+lesson+".ipynb"))
	for _, cell := range crep.Must(notebook.Parse(data)).Cells {
		if cell.Type == cellType {
			text.WriteString(string(cell.Source) + "\n")
		}
	}
	return text.String()
}

func TestTheCourseHangsTogether(t *testing.T) {
	const widest = 100 // columns; a lab window of 1280 px shows about that many beside its file list
	extension := regexp.MustCompile(`Lifetime|LikeliestPath|Classical|Detailed|Trips|NoiseRate|NoiseTime|Correlate`)
	plan, solutions := textOf("00-course", "markdown"), textOf("solutions", "markdown")
	for _, lesson := range Lessons(crepkit.Source()) {
		code := textOf(lesson, "code")
		number, _, _ := strings.Cut(lesson, "-")
		link := "(" + lesson + ".ipynb)"
		if lesson+".ipynb" != Entry && !strings.Contains(plan, link) {
			t.Errorf("the course does not link to %s", lesson)
		}
		if strings.Contains(textOf(lesson, "markdown"), "## Exercise") && !strings.Contains(solutions, link) {
			t.Errorf("the exercise of %s has no solution", lesson)
		}
		if number <= "06" && extension.MatchString(code) {
			t.Errorf("%s is on the paper, but uses %s", lesson, extension.FindString(code))
		}
		for line := range strings.SplitSeq(strings.ReplaceAll(code, "\t", "    "), "\n") {
			if utf8.RuneCountInString(line) > widest {
				t.Errorf("%s has a line past %d columns: %s", lesson, widest, line)
			}
		}
	}
}

func TestLessonsByNumber(t *testing.T) {
	lessons := Lessons(crepkit.Source())
	for name, want := range map[string]string{"00": "00-starter", "07": "07-your-own-grid", "07b": "07b-when-a-unit-trips"} {
		if got := lessons[lessonIndex(lessons, name)]; got != want {
			t.Errorf("%s is %s, not %s", name, got, want)
		}
	}
}

func TestLinksLeadToPagesOfTheTour(t *testing.T) {
	got := linkPages("[a](a.ipynb) [b](b.ipynb)", []stop{{page: "a.html"}})
	if want := "[a](a.html) [b](b.ipynb)"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSetupCellOnOneLineStillRuns(t *testing.T) {
	setup := strings.ReplaceAll(crep.Must(SetupCell(crepkit.Source())), "\\\n", "")
	if _, _, err := new(notebook.Session).Add("cell", setup); err != nil {
		t.Error(err)
	}
}
