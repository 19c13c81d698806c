package approval

// Mode says how the caller waits. No mode lets a tool run before it is approved.
type Mode string

// The modes. A stored request never has Auto: TrackRecord.Mode has replaced it.
const (
	Sync     Mode = "sync"     // the caller blocks
	Async    Mode = "async"    // the caller carries on and asks again later
	Required Mode = "required" // the caller blocks, and no grant stands in for a person
	Auto     Mode = "auto"     // one of the above, by the track record
)

// TrackRecord counts how people decided the newest 20 calls with one digest.
type TrackRecord struct {
	Approved int `json:"approved"`
	Rejected int `json:"rejected"`
}

// Mode returns what Auto means for a call with this record.
func (t TrackRecord) Mode() Mode {
	switch rows := t.Approved + t.Rejected; {
	case rows < 10:
		return Sync
	case t.Approved*100 > rows*90:
		return Async
	case t.Rejected*100 > rows*70:
		return Required
	}
	return Sync
}
