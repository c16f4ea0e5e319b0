//! The console's certificate and key.

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use crate::file::read_small;
use crate::net::tls_provider;
use crate::site::TlsFiles;
use crate::text::Text;

const FILE_BYTES_MAX: u64 = 256 * 1024;

/// Reads files, so it may block.
pub fn load(files: &TlsFiles) -> Result<TlsAcceptor, Text> {
    let (certificate_file, key_file) = (files.certificate_file.display(), files.key_file.display());
    let chain: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(&read(&files.certificate_file)?).collect();
    let chain = chain.ok().filter(|it| !it.is_empty()).ok_or_else(|| {
        text!(
            "{certificate_file} に証明書がありません。PEM 形式 (BEGIN CERTIFICATE) で保存してください",
            "{certificate_file} holds no certificate; save it as PEM (BEGIN CERTIFICATE)",
        )
    })?;
    // The parser's own error could quote a line of the key.
    let key = PrivateKeyDer::from_pem_slice(&read(&files.key_file)?).map_err(|_| {
        text!(
            "{key_file} に秘密鍵がありません。パスフレーズなしの PEM 形式で保存してください",
            "{key_file} holds no private key; save it as PEM, without a passphrase",
        )
    })?;
    let config = ServerConfig::builder_with_provider(tls_provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|cause| {
            text!(
                "{certificate_file} と {key_file} を使えません（{cause}）。対になる証明書と鍵か確認してください",
                "cannot use {certificate_file} with {key_file} ({cause}); check that they are a pair",
            )
        })?;
    Ok(Arc::new(config).into())
}

fn read(path: &Path) -> Result<Vec<u8>, Text> {
    let pem = read_small(path, FILE_BYTES_MAX).map_err(|cause| {
        let path = path.display();
        text!(
            "{path} を読めません（{cause}）。パスと権限を確認してください",
            "cannot read {path} ({cause}); check its path and permissions",
        )
    })?;
    Ok(pem
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(&pem)
        .to_vec())
}
