package cards

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/approval"
)

// maskRequest returns r without its secrets, and whether the call that an approval would let run had any.
func (c *Cards) maskRequest(r approval.Request) (shown *approval.Request, masked bool) {
	shown = c.config.Mask(r)
	// Masking may spell the same JSON another way.
	before, err1 := jsontext.AppendFormat(nil, r.CurrentArgs())
	after, err2 := jsontext.AppendFormat(nil, shown.CurrentArgs())
	return shown, err1 != nil || err2 != nil || !bytes.Equal(before, after) || shown.Tool != r.Tool || shown.WorkingDir != r.WorkingDir
}
