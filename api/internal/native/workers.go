package native

import "time"

// workers runs each task on a goroutine of its own, as the go statement would,
// but reuses those that finished within the last second. Growing a new stack
// for each frame is a tenth of the work of handling it.
type workers chan func()

func (w workers) run(task func()) {
	select {
	case w <- task:
	default:
		go w.work(task)
	}
}

func (w workers) work(task func()) {
	idle := time.NewTicker(500 * time.Millisecond)
	defer idle.Stop()
	for busy := false; ; {
		if task != nil {
			task()
			task, busy = nil, true
		}
		select {
		case task = <-w:
		case <-idle.C:
			if !busy {
				return
			}
			busy = false
		}
	}
}
