package native

import "sync/atomic"

const maxIdleWorkers = 128

// workers runs each task on a goroutine of its own, as the go statement would, but
// keeps some for reuse: growing a new stack for each frame is a tenth of the work of handling it.
type workers struct {
	tasks chan func()
	stop  <-chan struct{}
	idle  atomic.Int32
}

func (w *workers) run(task func()) {
	select {
	case w.tasks <- task:
	default:
		go w.work(task)
	}
}

func (w *workers) work(task func()) {
	for task != nil {
		task()
		if task = nil; w.idle.Add(1) <= maxIdleWorkers {
			select {
			case task = <-w.tasks:
			case <-w.stop:
			}
		}
		w.idle.Add(-1)
	}
}
