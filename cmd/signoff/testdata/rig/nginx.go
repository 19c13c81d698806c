package rig

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

// Proxied is a hub under /signoff behind nginx. Its Client goes through nginx, trusts its certificate and keeps cookies.
type Proxied struct {
	Client
	Hub *Hub
	// Cert is the file of the certificate, and AccessLog that of nginx's log.
	Cert, AccessLog string
}

// BehindNginx runs a hub behind the nginx file of the docs. edits are old and new texts of that file, in turn.
func BehindNginx(t testing.TB, edits []string, flags ...string) *Proxied {
	t.Helper()
	nginx, dir := redistest.Need(t, "nginx", "/usr/sbin/nginx"), t.TempDir()
	address := fmt.Sprint("127.0.0.1:", redistest.FreePort(t))
	p := &Proxied{Client: Client{T: t, URL: "https://" + address + "/signoff"}, Cert: dir + "/cert.pem", AccessLog: dir + "/signoff.log"}
	p.Hub = Start(t, append([]string{"--public-url", p.URL, "--trusted-proxy", "127.0.0.1"}, flags...)...)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}

	lender := httptest.NewTLSServer(nil)
	lender.Close()
	pair, roots := lender.TLS.Certificates[0], x509.NewCertPool()
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	must(err)
	must(os.WriteFile(p.Cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), 0o600))
	must(os.WriteFile(dir+"/key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	roots.AddCert(lender.Certificate())
	jar, _ := cookiejar.New(nil)
	p.HTTP = &http.Client{Jar: jar, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}

	site, err := os.ReadFile(filepath.Join(Root(), "docs", "deploy", "nginx.conf"))
	must(err)
	text := string(site)
	edits = append([]string{
		"server 127.0.0.1:9090", "server " + strings.TrimPrefix(p.Hub.URL, "http://"), "listen 443", "listen " + address,
		"/etc/ssl/signoff", dir, "/var/log/nginx", dir,
	}, edits...)
	for i := 0; i < len(edits); i += 2 {
		if !strings.Contains(text, edits[i]) {
			t.Fatalf("docs/deploy/nginx.conf has no %q", edits[i])
		}
		text = strings.ReplaceAll(text, edits[i], edits[i+1])
	}
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		text += kind + "_temp_path " + dir + ";\n"
	}
	must(os.WriteFile(dir+"/nginx.conf", []byte("daemon off; master_process off; pid "+dir+"/pid; events {}\nhttp { access_log off;\n"+text+"}"), 0o600))

	cmd, log := exec.Command(nginx, "-e", "stderr", "-p", dir, "-c", dir+"/nginx.conf"), &Output{}
	cmd.Stderr = log
	must(cmd.Start())
	t.Cleanup(func() {
		_, _ = cmd.Process.Signal(syscall.SIGKILL), cmd.Wait()
		if t.Failed() {
			t.Logf("nginx said:\n%s", log)
		}
	})
	redistest.Eventually(t, "nginx to start", func() bool {
		_, _, err := p.Try("", "GET", "/healthz", "")
		return err == nil
	})
	return p
}
