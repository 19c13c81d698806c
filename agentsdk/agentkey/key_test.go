package agentkey

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The seed is all zeros. The DID and the code were computed in Python.
const zeroKey = `{"url":"https://hub.example/signoff","workspace":"default","name":"bot",` +
	`"did":"did:key:z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp","privateKey":"AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"}`

func read(t *testing.T, text string) (*Key, error) {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestAKeyKnowsItsDIDItsCodeAndItsHub(t *testing.T) {
	key, err := read(t, zeroKey)
	if err != nil {
		t.Fatal(err)
	}
	if key.Code() != "F6M7-PAZ3-K42N" {
		t.Errorf("the code is %s", key.Code())
	}
	if printed := fmt.Sprintf("%v %+v %#v", key, *key, *key); strings.Contains(printed, "0 0 0 0") || strings.Contains(printed, "0x0, 0x0") {
		t.Errorf("printing it shows the seed: %s", printed)
	}
	for url, same := range map[string]bool{
		"https://hub.example/signoff/": true, "HTTPS://Hub.Example:443/signoff": true,
		"http://hub.example/signoff": false, "https://hub.example": false, "https://hub.example/Signoff": false, "https://hub.example:8443/signoff": false,
		"https://hub.example.org/signoff": false, "https://hub.example@other.example/signoff": false, "hub.example/signoff": false, "": false,
	} {
		if err := key.CheckHub(url); (err == nil) != same {
			t.Errorf("%q: %v", url, err)
		}
	}
}

func TestADamagedKeySaysWhatIsWrong(t *testing.T) {
	for _, c := range [][3]string{
		{`"}`, ``, "not a JSON object"}, {`"name":"bot",`, ``, "needs a url"}, {`"AAAA`, `"`, "32 bytes"},
		{`"AAAA`, `"BAAA`, "did is not that"}, {`https://`, ``, "url must look"},
	} {
		if _, err := read(t, strings.Replace(zeroKey, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "AAAA") {
			t.Errorf("with %s as %s: %v", c[0], c[1], err)
		}
	}
}
