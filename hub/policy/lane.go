package policy

// A lane holds the commands of one size that the process is judging. Reading
// one takes up to a hundred times its size in memory, so only a few go at once.
// Sizes have lanes of their own so that an everyday command never waits for a huge one.
type lane chan struct{}

var shortLane, longLane, hugeLane = make(lane, 16), make(lane, 2), make(lane, 1)

func laneFor(command string) lane {
	switch {
	case len(command) <= 4<<10:
		return shortLane
	case len(command) <= 64<<10:
		return longLane
	}
	return hugeLane
}

func (f *facts) enterLane(command string) {
	f.lane = laneFor(command)
	f.lane <- struct{}{}
}

// leaveLane comes before anything that may wait, such as the store or a webhook.
func (f *facts) leaveLane() {
	if f.lane != nil {
		<-f.lane
		f.lane = nil
	}
}
