package design

import (
	"testing"

	"github.com/crepkit/crepkit/internal/store/storetest"
)

func TestReleasedSamplesOpenWhole(t *testing.T) {
	storetest.OpensWhole[searchRecord](t, "../..", searchFormat)
	storetest.OpensWhole[evolutionRecord](t, "../..", evolutionFormat)
	storetest.OpensWhole[roundsRecord](t, "../..", roundsFormat)
}
