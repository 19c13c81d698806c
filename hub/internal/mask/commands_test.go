package mask

import (
	"encoding/base64"
	"strings"
	"testing"
)

const password = "Zq8xW3vTn5Lk"

// In each form, ‹› stands for what to hide.
func checkForms(t *testing.T, mask func(string) string, forms ...string) {
	t.Helper()
	for _, form := range forms {
		if got, want := mask(strings.ReplaceAll(form, "‹›", password)), strings.ReplaceAll(form, "‹›", masked); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func maskJSON(text string) string { return string(Masker{}.JSON([]byte(text), 0)) }

func TestPasswordsInCommandsAreMasked(t *testing.T) {
	checkForms(t, Masker{}.Text,
		"mysql -uroot -p‹› shop", "/usr/bin/mysqldump -h db \\\n  -p'‹›' shop", "7z x -p‹› a.7z",
		"docker login -u me -p ‹› host", "helm registry login host -p=‹›", "az login -u me -p \"‹›\"", "mongosh -u me -p ‹›",
		"sshpass -p ‹› ssh -p 22 host", "redis-cli -h db -a ‹› ping", "sqlcmd -U sa -P ‹›", "unzip -P ‹› a.zip", "ldapsearch -x -w ‹›",
		"openssl enc -k ‹›", "openssl rsa -passin pass:‹›", "smbclient //h/s -U me%‹›", "htpasswd -bc file me ‹›", "vault login ‹›",
		"mysqladmin -u root password '‹›'", "sqlplus -S scott/‹›@db @a.sql", "expdp userid=scott/‹›", "ssh-keygen -p -N '‹›' -f key", "ssh-keygen -y -P ‹›",
		"rabbitmqctl add_user a ‹›", "rabbitmqctl -n b change_password 'a' '‹›'", "gh secret set FOO --body ‹›", "gh secret set FOO -R a/b -b‹›",
		"net user a ‹› /add", "NET USER \"a b\" \"‹›\"", "useradd -m -p ‹› a",
		"keytool -storepass ‹›", "curl -ume:‹› u", "psql -c \"ALTER USER a PASSWORD '‹›'\"", "CREATE USER a IDENTIFIED BY '‹›'",
		"echo ‹› | docker login --password-stdin", "echo '‹›' | sudo -S ls",
		"aws configure set aws_secret_access_key ‹›", "npm config set //host/:_authToken ‹›", "gh secret set STRIPE_KEY --body ‹›",
		"STRIPE_KEY=‹› run", "export KEY='‹›'", "DB_PASS=‹› MYSQL_PWD=‹› run", "Server=db;Pwd=‹›;", "SIGNING_KEY: ‹›",
		"- name: DB_PASSWORD\n  value: ‹›", `[{"name": "STRIPE_KEY", "value": "‹›"}]`, "ParameterKey=DbPassword,ParameterValue=‹›",
		"aws ssm put-parameter --name /db/password --value ‹›")
}

func TestEverydayCommandsAreNotMasked(t *testing.T) {
	checkForms(t, Masker{}.Text,
		"mkdir -p a", "ssh -p 22 host", "docker run -p 80:80 web", "mysql -P3306 -p shop", "mysql shop; cp -pr a b", "docker login && mkdir -p a",
		"sort --key=2", "MONKEY=1 BYPASS=1 PWD=/srv run", "issue_key=A-1", "git config user.name me", "echo a | sudo tee b",
		"sqlplus / as sysdba", "sqlplus /nolog @sql/a.sql", "ssh-keygen -N '' -f key", "net user a /delete", "net user a * /add", "gh pr create --body text",
		"rabbitmqctl delete_user a", "mysql -p$(reboot)", "docker login -p\nreboot", "KEY= reboot", "--- PASS: TestA")
}

func TestPairsAndArgumentListsAreMasked(t *testing.T) {
	checkForms(t, maskJSON,
		`{"env":[{"name":"DB_PASSWORD","value":"‹›"},{"name":"HOST","value":"db"}]}`,
		`{"Value":"‹›","more":{"name":"a","value":"b"},"Key":"STRIPE_KEY"}`,
		`{"env":{"STRIPE_KEY":"‹›","db_pass":"‹›"},"key":"a.txt","sortKey":"b","pwd_hint":"c"}`,
		`{"headers":[["X-Api-Key","‹›"],["Accept","a"]],"columns":["password","name"]}`,
		`{"argv":["mysql","-P",3306,"-p‹›","shop"]}`, `{"argv":["docker","login","-p","‹›","host"]}`, `{"argv":["curl","-u","me:‹›"]}`,
		`{"args":["-a","‹›","ping"],"command":"redis-cli"}`, `{"command":"mkdir","args":["-p","a"]}`,
		`{"argv":["sh","-c","KEY=‹› reboot"],"then":["KEY=","reboot"]}`)
}

func TestEncodedCommandIsMaskedInside(t *testing.T) {
	call := func(command string) string {
		return `{"command_b64":"` + base64.StdEncoding.EncodeToString([]byte(command)) + `"}`
	}
	for in, want := range map[string]string{
		call("mysql -p" + password): call("mysql -p" + masked),
		call("ls -l"):               call("ls -l"),
		`{"command_b64":"a!"}`:      `{"command_b64":"[masked]"}`,
	} {
		if got := maskJSON(in); got != want {
			t.Errorf("%s became %s, want %s", in, got, want)
		}
	}
}

func BenchmarkJSON(b *testing.B) {
	for name, text := range map[string]string{
		"plain":  `{"command":"git diff HEAD~3 && go test ./pkg/...","description":"Run the tests"}`,
		"secret": `{"command":"STRIPE_KEY=abc mysql -uroot -pabc shop","description":"Run the tests"}`,
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Masker{}.JSON([]byte(text), 4096)
			}
		})
	}
}
