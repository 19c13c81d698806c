package harbormaster

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

func (a api) export(c *gin.Context) error {
	since, until, err := edge.Period(c, time.UTC)
	if err = cmp.Or(err, edge.CheckFilters(c, "since", "until")); err != nil {
		return err
	}
	started := false
	err = a.Hub.ExportJournalBetween(c.Request.Context(), edge.Who(c), since, until, extending{c}, func(unsealed int64) {
		started = true
		c.Header("Content-Type", "application/jsonl")
		c.Header("X-Content-Type-Options", "nosniff")
		c.Header("Signoff-Unsealed", strconv.FormatInt(unsealed, 10))
	})
	if err != nil && started {
		// A reply that ended in good order would read as a journal with its end cut off.
		panic(http.ErrAbortHandler)
	}
	return err
}

// extending lets a long export take as long as its reader keeps reading.
type extending struct{ c *gin.Context }

func (w extending) Write(p []byte) (int, error) {
	edge.ExtendWrite(w.c)
	return w.c.Writer.Write(p)
}

type verification struct {
	Workspace string `json:"workspace_id"`
	OK        bool   `json:"ok"`
	Count     int64  `json:"count"`
	BrokenSeq int64  `json:"broken_seq,omitzero"`
	BrokenID  string `json:"broken_id,omitzero"`
	Reason    string `json:"reason,omitzero"`
}

// verify checks the chain in the hub. Only an export checked elsewhere, against a kept head, needs no trust in the hub.
func (a api) verify(c *gin.Context) error {
	ctx, who := c.Request.Context(), edge.Who(c)
	read, write := io.Pipe()
	exported := make(chan error, 1)
	go func() {
		err := a.Hub.ExportJournal(ctx, who, write, func(int64) {})
		write.CloseWithError(err)
		exported <- err
	}()
	v, broken := hub.VerifyJournal(read, hub.Head{})
	_ = read.Close()
	if err := <-exported; err != nil && !errors.Is(err, io.ErrClosedPipe) {
		return err
	}
	reply := verification{Workspace: who.Workspace, OK: broken == nil, Count: v.Head.Seq - max(v.First-1, 0)}
	if broken != nil {
		reply.BrokenSeq, reply.Reason = v.Head.Seq+1, broken.Error()
		reply.BrokenID = "jrn_" + strconv.FormatInt(reply.BrokenSeq, 10)
	}
	edge.ExtendWrite(c)
	edge.Reply(c, http.StatusOK, reply)
	return nil
}
