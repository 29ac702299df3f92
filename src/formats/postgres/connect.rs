//! From a URL and the `PG*` variables to a connection, as libpq would make it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;
use percent_encoding::percent_decode_str;
use postgres::NoTls;
use postgres::config::{ChannelBinding, SslMode};
use postgres::error::SqlState;
use postgres::{Client, Config};
use postgres_native_tls::MakeTlsConnector;

use crate::base::{Diagnostic, Diagnostics, Topic, passwords_in};

const SETTINGS: [(&str, &str); 15] = [
    ("host", "PGHOST"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
];

/// libpq's other demands on a connection, each with the values that demand nothing more than we do.
const UNMET_DEMANDS: [(&str, &[&str]); 7] = [
    ("PGGSSENCMODE", &["disable", "prefer"]),
    ("PGREQUIREAUTH", &[]),
    ("PGREQUIREPEER", &[]),
    ("PGSSLCERTMODE", &["allow"]),
    ("PGSSLCRL", &[]),
    ("PGSSLCRLDIR", &[]),
    ("PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
];

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// It has no `Debug`, since it holds the password.
#[derive(Clone)]
pub(crate) struct Address {
    settings: BTreeMap<&'static str, String>,
    /// The schemas to read; none for all.
    pub schemas: Vec<String>,
}

/// Any part of a malformed URL could be a password, so none is shown.
fn malformed(cause: &str) -> Diagnostic {
    let hint = "write postgres://user:password@host:port/database?sslmode=require, \
            with signs in a password percent-encoded";
    Diagnostic::error(format!("the PostgreSQL URL {cause}")).with_hint(hint)
}

impl Address {
    pub fn parse(url: &str) -> Result<Self, Diagnostic> {
        let rest = url.split_once("://").map_or("", |(_, rest)| rest);
        let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (database, parameters) = rest.split_once('?').unwrap_or((rest, ""));
        let (login, server) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let host_and_port = |server| {
            str::rsplit_once(server, ':')
                .filter(|(_, port)| !port.contains(']'))
                .unwrap_or((server, ""))
        };
        let (hosts, ports): (Vec<&str>, Vec<&str>) = server.split(',').map(host_and_port).unzip();
        if database.contains('@')
            || parameters
                .split('&')
                .any(|pair| pair.split('=').next().is_some_and(|key| key.contains('@')))
        {
            return Err(malformed("has an `@` after its host"));
        }
        if hosts
            .iter()
            .any(|host| host.contains(':') && !host.starts_with('['))
        {
            return Err(malformed("has no `@` before its host"));
        }
        if !passwords_in(&format!("{server}{database}")).is_empty() {
            return Err(malformed("has no `?` before its parameters"));
        }
        let host = hosts
            .iter()
            .map(|host| host.trim_matches(['[', ']']))
            .join(",");
        let port = if ports.iter().all(|port| port.is_empty()) {
            String::new()
        } else {
            ports.join(",")
        };
        let parts = [
            ("user", user),
            ("password", password),
            ("host", &host),
            ("port", &port),
            ("dbname", database.trim_start_matches('/')),
        ];
        let parameters = parameters
            .split('&')
            .filter(|pair| !pair.is_empty())
            .map(|pair| pair.split_once('=').unwrap_or((pair, "")));

        let from_environment = SETTINGS
            .iter()
            .filter_map(|&(key, name)| Some((key, variable(name)?)));
        let mut address = Self {
            settings: from_environment.collect(),
            schemas: Vec::new(),
        };
        for (key, value) in parts
            .into_iter()
            .filter(|(_, value)| !value.is_empty())
            .chain(parameters)
        {
            let value = percent_decode_str(value)
                .decode_utf8()
                .map_err(|_| malformed("is not valid UTF-8"))?
                .into_owned();
            match SETTINGS.iter().find(|(known, _)| *known == key) {
                Some((key, _)) => _ = address.settings.insert(key, value),
                None if key == "schema" => {
                    address.schemas.extend(value.split(',').map(String::from))
                }
                None => {
                    return Err(malformed(&format!(
                        "has a parameter other than schema, {}",
                        SETTINGS.map(|(key, _)| key).join(", ")
                    )));
                }
            }
        }
        let ports = Vec::from_iter(address.get("port").unwrap_or_default().split(','));
        if ports
            .iter()
            .any(|port| !port.is_empty() && port.parse::<u16>().is_err())
        {
            return Err(malformed("or PGPORT has a port that is no number"));
        }
        if ports.len() > 1
            && ports.len() != address.get("host").unwrap_or_default().split(',').count()
        {
            return Err(malformed("has another number of ports than of hosts"));
        }
        Ok(address)
    }

    /// One address for each host of its list.
    fn servers(&self) -> Vec<Self> {
        let hosts = self.get("host").unwrap_or_default().split(',');
        let ports = self.get("port").unwrap_or_default().split(',').cycle();
        let server = |(host, port): (&str, &str)| {
            let mut own = self.clone();
            own.settings
                .extend([("host", host.into()), ("port", port.into())]);
            own
        };
        hosts.zip(ports).map(server).collect()
    }

    /// An empty setting is none.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.settings
            .get(key)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }

    /// As libpq does, it asks the system for the account's name, and not the environment.
    fn user(&self) -> String {
        self.get("user")
            .map(String::from)
            .or_else(|| whoami::username().ok())
            .unwrap_or_default()
    }

    /// The statement that gives a transaction the time zone of a session of psql. A pooler would refuse it as an option.
    pub(super) fn own_time_zone(&self) -> String {
        match variable("PGTZ").filter(|zone| !zone.eq_ignore_ascii_case("default")) {
            Some(zone) => format!(
                "set local timezone = E'{}'",
                zone.replace('\\', "\\\\").replace('\'', "''")
            ),
            None => "set local timezone to default".into(),
        }
    }

    /// The host, port, database and user, as a password file lists them.
    pub(super) fn key(&self) -> [String; 4] {
        let or = |key: &str, default: &str| self.get(key).unwrap_or(default).to_owned();
        [
            or("host", "localhost"),
            or("port", "5432"),
            or("dbname", &self.user()),
            self.user(),
        ]
    }

    /// The URL without its password.
    pub fn name(&self) -> String {
        let [host, port, database, user] = self.key();
        format!("postgres://{user}@{host}:{port}/{database}")
    }

    pub(super) fn file(&self, key: &str, in_home: &str) -> Option<PathBuf> {
        self.get(key)
            .map(PathBuf::from)
            .or_else(|| Some(std::env::home_dir()?.join(in_home)).filter(|path| path.exists()))
    }

    fn ssl_mode(&self) -> &str {
        match self.get("sslmode") {
            Some("disable" | "allow" | "prefer" | "require" | "verify-ca" | "verify-full")
            | None
                if self.key()[0].starts_with('/') =>
            {
                "disable"
            }
            Some(mode) => mode,
            None if self.get("sslrootcert") == Some("system") => "verify-full",
            None if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) => {
                "require"
            }
            None => "prefer",
        }
    }

    pub(super) fn connector(&self) -> Result<Option<MakeTlsConnector>, Diagnostic> {
        // Making one reads all the system's certificates, which takes longer than most queries.
        if self.ssl_mode() == "disable" {
            return Ok(None);
        }
        let tls = self
            .tls(self.ssl_mode())
            .map_err(|error| self.failure("set up TLS for", &*error))?;
        Ok(Some(MakeTlsConnector::new(tls)))
    }

    pub fn connect(&self, diagnostics: &mut Diagnostics) -> Result<Client, Diagnostic> {
        for (name, harmless) in UNMET_DEMANDS {
            if variable(name).is_some_and(|value| !harmless.contains(&value.as_str())) {
                return Err(Diagnostic::error(format!(
                    "{name} makes a demand on the connection that repairc cannot meet"
                ))
                .with_hint("unset it, or give repairc what pg_dump writes"));
            }
        }
        for name in ["PGSERVICE", "PGHOSTADDR"]
            .into_iter()
            .filter(|name| variable(name).is_some())
        {
            diagnostics.add(Diagnostic::warning(format!(
                "{name} is not used; the URL and the other PG variables choose the server"
            )));
        }
        let wishes = match self.get("target_session_attrs").unwrap_or("any") {
            "any" => &[None][..],
            "read-write" => &[Some("not current_setting('transaction_read_only')::bool")],
            "read-only" => &[Some("current_setting('transaction_read_only')::bool")],
            "primary" => &[Some("not pg_is_in_recovery()")],
            "standby" => &[Some("pg_is_in_recovery()")],
            "prefer-standby" => &[Some("pg_is_in_recovery()"), None],
            _ => {
                return Err(malformed(
                    "or PGTARGETSESSIONATTRS has an unknown target_session_attrs",
                ));
            }
        };
        let mut failure = None;
        for (wish, server) in wishes.iter().cartesian_product(self.servers()) {
            let mut client = match server.connect_to_one(diagnostics) {
                Ok(client) => client,
                // A server that has turned the user away ends the search.
                Err(error) if error.is_about(Topic::RefusedLogin) => return Err(error),
                Err(error) => {
                    failure = Some(error);
                    continue;
                }
            };
            let Some(wish) = wish else {
                return Ok(client);
            };
            let row = client
                .query_typed_one(&format!("select {wish}"), &[])
                .map_err(|error| server.failure("ask", &error))?;
            if row.get(0) {
                return Ok(client);
            }
            failure = Some(Diagnostic::error(format!(
                "{} is not as target_session_attrs asks",
                server.name()
            )));
        }
        Err(failure.expect("an address has a server"))
    }

    fn connect_to_one(&self, diagnostics: &mut Diagnostics) -> Result<Client, Diagnostic> {
        let [host, port, database, user] = self.key();
        let mut config = Config::new();
        let patience = Duration::from_secs(
            self.get("connect_timeout")
                .and_then(|seconds| seconds.parse().ok())
                .filter(|&seconds| seconds > 0)
                .unwrap_or(10),
        );
        if self.get("host").is_none() && cfg!(unix) {
            config.host("/var/run/postgresql").host("/tmp");
        }
        config
            .host(&host)
            .port(port.parse().unwrap_or_default())
            .dbname(&database)
            .user(&user)
            .connect_timeout(patience);
        config.application_name(self.get("application_name").unwrap_or("repairc"));
        // PgBouncer turns away a client that sends options, even empty ones.
        if let Some(options) = self.get("options") {
            config.options(options);
        }
        let password = self.password();
        if let Ok(Some(password)) = &password {
            config.password(password);
        }
        config.channel_binding(match self.get("channel_binding").unwrap_or("prefer") {
            "disable" => ChannelBinding::Disable,
            "prefer" => ChannelBinding::Prefer,
            "require" => ChannelBinding::Require,
            _ => {
                return Err(malformed(
                    "or PGCHANNELBINDING has an unknown channel_binding",
                ));
            }
        });
        config.ssl_mode(match self.ssl_mode() {
            "disable" => SslMode::Disable,

            "allow" | "prefer" => SslMode::Prefer,
            "require" | "verify-ca" | "verify-full" => SslMode::Require,
            _ => return Err(malformed("or PGSSLMODE has an unknown sslmode")),
        });
        let tls = self.connector()?;
        let connect = move || match tls {
            Some(tls) => config.connect(tls),
            None => config.connect(NoTls),
        };
        // The driver's own limit covers only the TCP connection, and not a server that stays silent.
        let (done, wait) = std::sync::mpsc::channel();
        std::thread::spawn(move || drop(done.send(connect())));
        let connected = wait
            .recv_timeout(patience)
            .map_err(|error| self.failure("connect to", &error))?;
        let connected = connected.map_err(|error| {
            let failure = self.failure("connect to", &error);
            if error
                .code()
                .is_some_and(|code| *code != SqlState::CANNOT_CONNECT_NOW)
            {
                failure.about(Topic::RefusedLogin)
            } else {
                failure
            }
        });
        let Err(cause) = password else {
            return connected;
        };
        diagnostics.add(Diagnostic::warning(cause.clone()));
        connected.map_err(|error| error.with_hint(cause))
    }

    pub fn failure(&self, action: &str, error: &dyn std::error::Error) -> Diagnostic {
        let mut causes: Vec<String> = std::iter::successors(Some(error), |error| error.source())
            .map(ToString::to_string)
            .collect();
        causes.dedup_by(|later, earlier| earlier.contains(later.as_str()));
        Diagnostic::error(format!(
            "cannot {action} {}: {}",
            self.name(),
            causes.join(": ")
        ))
        .with_hint("check that psql can do the same with this URL")
    }
}
