package learn

import (
	"bytes"
	"encoding/json"
	"net/url"
	"slices"

	"github.com/signoff/signoff/hub/policy"
)

var (
	toolName = pattern(`^\w[\w.:-]{0,127}$`)
	// publicHost leaves out addresses, ports and the names of private networks.
	publicHost  = pattern(`^([a-z0-9-]+\.)+[a-z]{2,}$`)
	privateHost = pattern(`\.(localhost|local|internal|lan|corp|home|arpa)$`)
	codeKey     = pattern(`(?i)"(commands?|cmd|command_b64|script|code)":`)
	// longNumber may lose digits in a comparison, and so fit its neighbours.
	longNumber = pattern(`[:,\[]-?[\d.]{16}`)
)

// toolHabits returns the rules that an approved call of anything but a shell speaks for.
func toolHabits(call policy.Call, reading []policy.Fact) ([]habit, reason) {
	var args map[string]any
	decoder := json.NewDecoder(bytes.NewReader(call.Params))
	decoder.UseNumber()
	if decoder.Decode(&args) != nil || !toolName().MatchString(call.Tool) {
		return nil, notPlain
	}
	if address, ok := args["url"].(string); ok && (call.Tool == "WebFetch" || call.Tool == "fetch") {
		if u, err := url.Parse(address); err == nil && u.Scheme == "https" && u.User == nil && publicHost().MatchString(u.Host) && !privateHost().MatchString(u.Host) {
			return []habit{{kind: site, toolName: call.Tool, text: u.Host}}, ""
		}
	}
	text, err := json.Marshal(args) // with its keys in order, it is a CEL literal too
	switch {
	case err != nil || len(text) > maxText || longNumber().Match(text):
		return nil, notPlain
	case codeKey().Match(text):
		return nil, runsCode
	case slices.ContainsFunc(reading, func(fact policy.Fact) bool { return fact.Label == "writes" }):
		return nil, writesElsewhere
	case alarming().MatchString(call.Tool + " " + string(text)):
		return nil, soundsRisky
	}
	return []habit{{kind: sameCall, toolName: call.Tool, text: string(text)}}, ""
}
