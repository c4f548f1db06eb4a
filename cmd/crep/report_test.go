package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
)

func TestReportFlags(t *testing.T) {
	page := filepath.Join(t.TempDir(), "grid.html")
	refused(t, "needs --recording", "report", "smib", "--unit", "mHz", "--out", page)
	refused(t, "choose one", "report", "smib", "--trips", "--no-trips", "--out", page)
	refused(t, "absent.csv", "report", "smib", "--recording", "absent.csv", "--out", page)
	status, _, message := invoke(t, "report", "kundur", "--no-trips", "--out", page)
	if status != 0 || !strings.Contains(string(crep.Must(os.ReadFile(page))), "and no trips") {
		t.Errorf("the page counts trips; %s", message)
	}
}
