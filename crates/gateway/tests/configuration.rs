//! `muster init`, `muster serve --check` and `muster user`, on configurations as people write them.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

const START: &str = "version = 1\ndomain = \"a.example\"\nroster = \"roster.csv\"\n";

struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        site.muster(&["init"], "").unwrap();
        site
    }

    fn muster(&self, words: &[&str], input: &str) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_muster"));
        command
            .args(words)
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        match output.status.code() {
            Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
            Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
            _ => panic!("{output:?}"),
        }
    }

    fn text(&self) -> String {
        fs::read_to_string(self.0.path().join("muster.toml")).unwrap()
    }

    fn check(&self, content: impl AsRef<[u8]>) -> Result<String, String> {
        fs::write(self.0.path().join("muster.toml"), content).unwrap();
        self.muster(&["serve", "--check"], "")
    }
}

#[test]
fn what_init_writes_is_valid_and_is_never_written_over() {
    let site = Site::new();
    let written = site.text() + "# mine";
    site.check(&written).unwrap();
    assert!(site.muster(&["init"], "").unwrap_err().contains("already there"));
    assert_eq!(site.text(), written);
}

#[test]
fn every_key_that_the_template_shows_is_known() {
    let site = Site::new();
    let template = site.text().replace("\n# ", "\n## ").replace("\n#", "\n");
    // A server and an edge at once is the first thing wrong with it.
    assert!(site.check(template).unwrap_err().contains("which [edge] turns off"));
}

#[test]
fn another_encoding_line_end_or_letter_case_means_the_same() {
    let site = Site::new();
    let text = "Version = 1\r\nDOMAIN = \"A.Example\"\r\nroster = \"roster.csv\" # Zoë\r\n[SIP]\r\nTcp = \"0.0.0.0:5060\"\r\nallow-plain-text = true\r\n\
        [[Peer]]\r\nrole = \"Core\"\r\naddress = \"192.0.2.1:5060\"\r\ntransport = \"TCP\"\r\n";
    site.check(text).unwrap();
    site.check(text.replace("= 1", "=\u{a0}\"1\"")).unwrap();
    site.check(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    site.check(encoding_rs::WINDOWS_1252.encode(text).0).unwrap();
    site.check(format!("\u{feff}{}", text.replace('\n', ""))).unwrap();
}

#[test]
fn an_error_names_the_line_the_key_and_the_cause() {
    let site = Site::new();
    let peer = "[sip]\ntcp = \"127.0.0.1:5060\"\n[[peer]]\nrole = \"core\"\naddress = \"192.0.2.1:5060\"\n[[peer]]\n";
    for (rest, expected) in [
        (
            "[http]\nlissen = 1",
            "line 5, `http.lissen`: unknown key `lissen`, expected one of `listen`",
        ),
        ("[http]\nlisten = 8080", "line 5, `http.listen`: invalid type"),
        ("[http]\nlisten = 127.0.0.1:80", "line 5, `listen`: "),
        (
            "[http]\nlisten = \"0.0.0.0:80\"",
            "line 5, `http.listen`: plain text is served on loopback only",
        ),
        ("[http]\nproxy_ends_tls = true", "line 5, `http.proxy_ends_tls`: it needs `url`"),
        (
            "[http]\nproxies = [\n\"::1\",\n\"proxy\"]",
            "line 7, `http.proxies[1]`: `proxy` is not an address",
        ),
        ("[sip]\nudp = \"[::]:5060\"", "line 5, `sip.udp`: plain text is served on loopback only"),
        (
            "[tls]\ncertificate = \"roster.csv\"\nkey = \"k\"",
            "line 5, `tls.certificate`: roster.csv holds no certificate",
        ),
        ("[journal]\nkeep_days = 0", "line 5, `journal.keep_days`: invalid value"),
        ("Roster = \"x\"", "`roster`: it is also set on line"),
        ("service_config = \"gone.xml\"", "line 4, `service_config`: cannot read gone.xml"),
        (&format!("{peer}role = \"core\""), "line 9, `peer[1]`: missing key `address`"),
        (
            &format!("{peer}role = \"partner\"\naddress = \"192.0.2.2:1\""),
            "line 9, `peer[1].domain`: a partner needs",
        ),
        (
            "[edge]\nsip_urls = [\"ws://sip.example\"]\ntoken_url = \"https://a.example\"",
            "line 5, `edge.sip_urls[0]`: credentials go to it",
        ),
    ] {
        let error = site.check(format!("{START}{rest}")).unwrap_err();
        assert!(error.starts_with("error: muster.toml, ") && error.contains(expected), "{error}");
    }
    assert!(
        site.check("version = 2\nlater = 1").unwrap_err().contains("line 1, `version`: it is 2")
    );
    site.check(format!(
        "{START}[http]\nlisten = \"0.0.0.0:80\"\nproxy_ends_tls = true\nurl = \"https://a.example\""
    ))
    .unwrap();
}

#[test]
fn nobody_has_a_password_until_a_good_one_is_set() {
    let site = Site::new();
    let set = |name, password| site.muster(&["user", "password", name], password);
    assert!(set("dispatch1", "short\n").unwrap_err().contains("at least 8"));
    assert!(
        set("dispatch9", "long enough").unwrap_err().contains("`dispatch9` is not in the roster")
    );
    assert_eq!(site.muster(&["user", "list"], "").unwrap(), "dispatch1\thas no password\n");
    set("DISPATCH1", "long enough").unwrap();
    assert_eq!(site.muster(&["user", "list"], "").unwrap(), "dispatch1\thas a password\n");
}
