//! The password and the certificates of a connection, from the files in which libpq looks for them.

use std::path::Path;

use native_tls::{Certificate, Identity, Protocol, TlsConnector};

use super::Address;

/// Whether others than its owner have access to the file. libpq lets a group read root's key.
#[cfg(unix)]
fn is_exposed(path: &Path, is_key: bool) -> bool {
    use std::os::unix::fs::MetadataExt;
    path.metadata().is_ok_and(|file| {
        file.is_file()
            && file.mode()
                & if is_key && file.uid() == 0 {
                    0o037
                } else {
                    0o077
                }
                != 0
    })
}

#[cfg(not(unix))]
fn is_exposed(_: &Path, _: bool) -> bool {
    false
}

impl Address {
    /// The error says why a file of passwords was not read.
    pub(super) fn password(&self) -> Result<Option<String>, String> {
        let (None, Some(path)) = (self.get("password"), self.file("passfile", ".pgpass")) else {
            return Ok(self.get("password").map(String::from));
        };
        if is_exposed(&path, false) {
            return Err(format!(
                "{} is not read, since others have access to it; give it the mode 0600",
                path.display()
            ));
        }
        let password_in = |line: &str| {
            let line = line.replace("\\\\", "\0").replace("\\:", "\n");
            let unescaped = |field: &str| field.replace('\n', ":").replace('\0', "\\");
            let fields = Vec::from_iter(line.splitn(5, ':').map(unescaped));
            let mut pairs = fields.iter().zip(self.key());
            if pairs.any(|(field, wanted)| field != "*" && *field != wanted) {
                return None;
            }
            fields.get(4).cloned()
        };
        Ok(std::fs::read_to_string(path)
            .unwrap_or_default()
            .lines()
            .find_map(password_in))
    }

    pub(super) fn tls(&self, mode: &str) -> Result<TlsConnector, Box<dyn std::error::Error>> {
        let mut builder = TlsConnector::builder();
        builder.min_protocol_version(Some(Protocol::Tlsv12));
        let named_root = self.file("sslrootcert", ".postgresql/root.crt");
        let verifies = mode.starts_with("verify") || mode == "require" && named_root.is_some();
        builder
            .danger_accept_invalid_certs(!verifies)
            .danger_accept_invalid_hostnames(mode != "verify-full");
        let read = |path: &Path| {
            std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
        };
        match named_root.filter(|root| root.as_os_str() != "system") {
            Some(root) if verifies => {
                builder.disable_built_in_roots(true);
                for root in Certificate::stack_from_pem(&read(&root)?)? { builder.add_root_certificate(root); }
            }
            // Anybody can get a certificate from one of the system's authorities, for a name of their own.
            None if verifies && mode != "verify-full" => return Err(format!("sslmode={mode} needs a root certificate file; name one with sslrootcert, or use verify-full").into()),
            _ => {}
        }
        if let Some(list) = self
            .file("sslcrl", ".postgresql/root.crl")
            .filter(|_| verifies)
        {
            return Err(format!("the revocation list {} cannot be applied", list.display()).into());
        }
        if let Some((certificate, key)) = self
            .file("sslcert", ".postgresql/postgresql.crt")
            .zip(self.file("sslkey", ".postgresql/postgresql.key"))
        {
            if is_exposed(&key, true) {
                return Err(format!(
                    "others have access to the private key {}; give it the mode 0600",
                    key.display()
                )
                .into());
            }
            builder.identity(Identity::from_pkcs8(&read(&certificate)?, &read(&key)?)?);
        }
        Ok(builder.build()?)
    }
}
