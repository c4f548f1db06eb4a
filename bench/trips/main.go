//go:build unix

// Command trips times the study of trips on one case, for docs/trips.md.
//
//	trips -duration 30 -dyr npcc_full.dyr npcc.raw    each trip for 30 s, as ANDES is timed
//	trips -calls trips,lifetime,hazard case_ACTIVSg2000.m
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

var (
	dyr      = flag.String("dyr", "", "a PSS/E file of machine data")
	duration = flag.Float64("duration", 0, "of each trip in seconds; default 900")
	kind     = flag.String("kind", "", "keep only the trips of this kind: machine or line")
	every    = flag.Int("every", 1, "keep only every nth trip")
	calls    = flag.String("calls", "trips", "which to time, with commas between: trips, lifetime, hazard, estimates")
	workers  = flag.Int("workers", 0, "cores; default: all")
	profile  = flag.String("profile", "", "write a CPU profile to this file")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("trips: name one case")
	}
	if err := run(flag.Arg(0)); err != nil {
		log.Fatal("trips: ", err)
	}
}

func run(name string) error {
	network, err := datasets.Load(name, datasets.LoadOptions{Model: datasets.Detailed, DYR: *dyr, Trips: true})
	if err != nil {
		return err
	}
	all := network.Trips
	network.Trips = nil
	for j, trip := range all {
		if j%*every == 0 && (*kind == "" || trip.Kind() == crep.Cause(*kind)) {
			trip.Duration = *duration
			network.Trips = append(network.Trips, trip)
		}
	}
	if *profile != "" {
		file, err := os.Create(*profile)
		if err != nil {
			return err
		}
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	fmt.Printf("%s, %d trips\n", network, len(network.Trips))
	for call := range strings.SplitSeq(*calls, ",") {
		start, used := time.Now(), processorTime()
		result, err := perform(call, network)
		if err != nil {
			return err
		}
		used = processorTime() - used
		fmt.Printf("%-8s  %7.3f s, of the processor %7.3f s, or %.2f ms a trip: %s\n", call,
			time.Since(start).Seconds(), used.Seconds(), 1000*used.Seconds()/float64(len(network.Trips)), result)
	}
	return nil
}

func perform(call string, network crep.Network) (string, error) {
	ctx := context.Background()
	switch call {
	case "trips":
		r, err := crep.Trips(ctx, network, crep.TripOptions{Boundary: crep.BothBoundaries, Workers: *workers})
		if err != nil {
			return "", err
		}
		var estimated, steps int
		for _, trip := range r.Trips {
			steps += len(trip.Times)
			if trip.Estimated {
				estimated++
			}
		}
		return fmt.Sprintf("%.4g hits a year, %d estimated, %d steps a trip %v", r.HitsPerYear, estimated, steps/len(r.Trips), r.Warnings), nil
	case "estimates":
		return checkEstimates(ctx, network)
	case "lifetime":
		r, err := crep.Lifetime(ctx, network, crep.LifetimeOptions{Boundary: crep.BothBoundaries, Workers: *workers})
		if err != nil {
			return "", err
		}
		return fmt.Sprintf("%.4g s %v", r.Mean, r.Warnings), nil
	case "hazard":
		r, err := crep.Hazard(ctx, network, crep.HazardOptions{Workers: *workers})
		if err != nil {
			return "", err
		}
		return fmt.Sprintf("%d levels", len(r.Frequency)+len(r.Loading)), nil
	}
	return "", fmt.Errorf("unknown call %q: use trips, lifetime, hazard or estimates", call)
}

// checkEstimates runs a sample of the estimated trips again, few enough to be exact, and
// gives the largest differences.
func checkEstimates(ctx context.Context, network crep.Network) (string, error) {
	const sample = 24
	options := crep.TripOptions{Boundary: crep.BothBoundaries, Workers: *workers}
	all, err := crep.Trips(ctx, network, options)
	if err != nil {
		return "", err
	}
	estimated := slices.DeleteFunc(all.Trips, func(t crep.TripRisk) bool { return !t.Estimated })
	network.Trips = nil
	for j := 0; j < len(estimated); j += (len(estimated) + sample - 1) / sample {
		network.Trips = append(network.Trips, estimated[j].Contingency)
	}
	if network.Trips == nil {
		return "none is estimated", nil
	}
	exact, err := crep.Trips(ctx, network, options)
	if err != nil {
		return "", err
	}
	var nadir, frequency, loading float64
	for _, want := range exact.Trips {
		got := estimated[slices.IndexFunc(estimated, func(t crep.TripRisk) bool { return t.Name == want.Name })]
		nadir = max(nadir, math.Abs(got.Nadir-want.Nadir))
		frequency = max(frequency, math.Abs(math.Abs(got.WorstFrequency)-math.Abs(want.WorstFrequency)))
		loading = max(loading, math.Abs(got.WorstLoading-want.WorstLoading))
	}
	const mHz = 1000 / (2 * math.Pi)
	return fmt.Sprintf("%d estimates err by up to %.2g mHz in the nadir, %.2g mHz at the worst machine, and %.2g%% in loading",
		len(exact.Trips), nadir*mHz, frequency*mHz, 100*loading), nil
}

// processorTime returns what the process has used so far, on all cores.
func processorTime() time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		return 0
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
