package slurm

import (
	"testing"

	"github.com/crepkit/crepkit/internal/store/storetest"
)

func TestReleasedSamplesOpenWhole(t *testing.T) {
	storetest.OpensWhole[[]submission](t, "../..", submissionsFormat)
	storetest.OpensWhole[unconfirmed](t, "../..", unconfirmedFormat)
}
