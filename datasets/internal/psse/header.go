package psse

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

const (
	oldestVersion, newestVersion = 30, 35

	otherVersions = "versions 30 to 35 are read: save the case in one of those, or convert it with MATPOWER's psse2mpc"
)

// statedVersion finds the version in the comment with which PSS/E heads its files.
var statedVersion = regexp.MustCompile(`(?i)/\s*PSS\D{1,8}(\d\d)\b`)

func (r *reader) header() error {
	first, _, _ := strings.Cut(strings.TrimSpace(r.rest), "\n")
	h := r.next()
	change := h.number(1, 0)
	r.Base = h.number(2, 100)
	r.version = int(h.number(3, 0))
	r.currentTransformers = h.number(4, 0) > 0
	r.currentLines = h.number(5, 0) > 0
	r.Frequency = h.number(6, 0)
	r.skipTitles()
	if stated := statedVersion.FindStringSubmatch(first); r.version == 0 && stated != nil {
		r.version, _ = strconv.Atoi(stated[1])
	} else if ahead := *r; r.version == 0 && isVersion30Bus(ahead.next().fields) {
		r.version = 30 // the last whose first line has no version
	}
	switch {
	case h.err != nil:
	case change != 0:
		h.fail("IC is %g, so the file only changes another case: save the whole case", change)
	case r.version == 0:
		h.fail("the RAW version is not given, and the buses are not laid out as in version 30: add it as the third field; %s", otherVersions)
	case r.version < oldestVersion || r.version > newestVersion:
		h.fail("this is PSS/E RAW version %d, and %s", r.version, otherVersions)
	case r.Base <= 0 || r.Frequency < 0:
		h.fail("the system base and the frequency must be positive: correct them")
	}
	return h.err
}

// skipTitles steps over the two title lines, which may be blank, unless the buses start sooner.
func (r *reader) skipTitles() {
	for range 2 {
		ahead := *r
		line, _ := ahead.nextLine()
		if fields, _, _ := split(line); isBus(fields) {
			r.Note("A title line is missing: line %d is read as the first bus.", ahead.line)
			return
		}
		r.nextLine()
	}
}

// within tells whether a field, counted from 1, is a number in the range.
func within(fields []string, field int, low, high float64) bool {
	if field > len(fields) {
		return false
	}
	x, ok := text.Number(fields[field-1])
	return ok && x >= low && x <= high
}

func isBus(fields []string) bool {
	return within(fields, 1, 1, 999_999) && within(fields, 3, 0, 2000) && within(fields, 4, 1, 4)
}

// isVersion30Bus looks for the area and zone before the voltage, where later
// versions have the owner and the voltage before the angle.
func isVersion30Bus(fields []string) bool {
	return isBus(fields) && len(fields) >= 10 && len(fields) <= 11 && within(fields, 9, 0.5, 1.5) && !strings.Contains(fields[7], ".")
}
