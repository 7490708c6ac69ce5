//! Remotes over the network: S3, and plain HTTP.

use std::io::Write;
use std::sync::Once;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use object_store::aws::AmazonS3Builder;
use object_store::http::HttpBuilder;
use object_store::path::Path as ObjectPath;
use object_store::{ClientOptions, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::time::timeout;

use super::capped::Connector;
use super::{Objects, RemoteError, Result};

const CONNECTING: Duration = Duration::from_secs(4);

/// The longest silence, retries included, before a remote counts as unreachable.
const PATIENCE: Duration = Duration::from_secs(12);

/// A transfer slower than this many bytes a second is given up.
const SLOWEST: usize = 10_000;

const SECRETS: [&str; 3] = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];

const NO_CREDENTIALS: &str = "there are no usable S3 credentials: set AWS_ACCESS_KEY_ID and \
    AWS_SECRET_ACCESS_KEY, or set ARAS_S3_CREDENTIALS to `anonymous` for a public bucket or \
    `instance` for this machine's cloud role";

pub struct Network {
    store: Box<dyn ObjectStore>,
    prefix: ObjectPath,
    runtime: tokio::runtime::Runtime,
    address: String,
    refusal_reported: Once,
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The complaint does not repeat the address, which is what holds the secret.
fn refuse_secrets(address: &str, what: &str) -> Result<()> {
    match address.contains(['@', '?', '#']) {
        true => Err(RemoteError::Address(format!(
            "{what} may not hold a user name, a password or a query"
        ))),
        false => Ok(()),
    }
}

fn client_options(address: &str) -> ClientOptions {
    // ring is deprecated only for lacking post-quantum key exchange; its successor is a long C build.
    #[allow(deprecated)]
    let provider = rustls::crypto::ring::default_provider();
    _ = provider.install_default();
    let is_plain = address.starts_with("http://");
    let options = ClientOptions::new().with_allow_http(is_plain);
    options.with_connect_timeout(CONNECTING).with_timeout_disabled()
}

fn retries() -> RetryConfig {
    RetryConfig { max_retries: 3, retry_timeout: CONNECTING, ..RetryConfig::default() }
}

/// Decided before any client exists: one without credentials would ask a cloud's metadata address.
fn with_credentials() -> Result<AmazonS3Builder> {
    match variable("ARAS_S3_CREDENTIALS").as_deref() {
        Some("instance") => Ok(AmazonS3Builder::from_env()),
        Some("anonymous") => Ok(AmazonS3Builder::new().with_skip_signature(true)),
        Some(_) => {
            let complaint = "ARAS_S3_CREDENTIALS is `anonymous` or `instance`, if it is set";
            Err(RemoteError::Address(complaint.into()))
        }
        None => with_keys().ok_or_else(|| RemoteError::Failed(NO_CREDENTIALS.into())),
    }
}

/// `None` unless the environment has a key and its secret, fit to go in a header.
fn with_keys() -> Option<AmazonS3Builder> {
    let [Some(key), Some(secret), token] = SECRETS.map(variable) else { return None };
    let is_plain = |text: &String| text.bytes().all(|byte| byte.is_ascii_graphic());
    if ![&key, &secret].into_iter().chain(&token).all(is_plain) {
        return None;
    }
    let builder = AmazonS3Builder::new().with_access_key_id(key).with_secret_access_key(secret);
    Some(token.into_iter().fold(builder, AmazonS3Builder::with_token))
}

/// The client panics on an address that it cannot put in a request.
fn check_url(address: &str, what: &str) -> Result<()> {
    refuse_secrets(address, what)?;
    let is_plain =
        address.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~%:/[]+=,".contains(&byte));
    match reqwest::Url::parse(address) {
        Ok(url) if is_plain && matches!(url.scheme(), "http" | "https") => Ok(()),
        _ => Err(RemoteError::Address(format!(
            "{what} is not a plain http(s) URL; write special characters as %XX"
        ))),
    }
}

impl Network {
    /// `place` is `BUCKET/PREFIX`.
    pub fn s3(place: &str) -> Result<Self> {
        refuse_secrets(place, "an s3:// address")?;
        let (bucket, prefix) = place.split_once('/').unwrap_or((place, ""));
        let region =
            variable("AWS_REGION").or(variable("AWS_DEFAULT_REGION")).unwrap_or("us-east-1".into());
        let is_name = |text: &str| {
            !text.is_empty()
                && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
        };
        if !is_name(bucket) || !is_name(&region) {
            return Err(RemoteError::Address(
                "expected s3://BUCKET/PREFIX, and a plain name in AWS_REGION".into(),
            ));
        }
        let endpoint = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]
            .into_iter()
            .find_map(variable);
        endpoint.iter().try_for_each(|endpoint| check_url(endpoint, "the S3 endpoint"))?;
        let builder = with_credentials()?
            .with_bucket_name(bucket)
            .with_region(region)
            .with_retry(retries())
            .with_http_connector(Connector);
        let builder =
            builder.with_client_options(client_options(endpoint.as_deref().unwrap_or_default()));
        Self::new(
            endpoint.into_iter().fold(builder, AmazonS3Builder::with_endpoint).build(),
            prefix,
            format!("s3://{place}"),
        )
    }

    pub fn http(address: &str) -> Result<Self> {
        check_url(address, "the remote's address")?;
        let builder = HttpBuilder::new()
            .with_url(address.trim_end_matches('/'))
            .with_retry(retries())
            .with_http_connector(Connector);
        Self::new(builder.with_client_options(client_options(address)).build(), "", address.into())
    }

    fn new(
        store: object_store::Result<impl ObjectStore>,
        prefix: &str,
        address: String,
    ) -> Result<Self> {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
        let runtime = runtime.map_err(|error| failure(&address, &error))?;
        Ok(Self {
            store: Box::new(store.map_err(|error| failure(&address, &error))?),
            prefix: prefix.into(),
            runtime,
            address,
            refusal_reported: Once::new(),
        })
    }

    fn path(&self, name: &str) -> ObjectPath {
        self.prefix.parts().chain(ObjectPath::from(name).parts()).collect()
    }

    /// Waits for a request, or for the next part of its answer.
    fn wait<T>(&self, patience: Duration, future: impl Future<Output = T>) -> Result<T> {
        let silence = |_| {
            RemoteError::Failed(format!(
                "{} has not answered for {} s",
                self.address,
                patience.as_secs()
            ))
        };
        self.runtime.block_on(async { timeout(patience, future).await }).map_err(silence)
    }
}

/// A server's answer may quote the request, so credentials are struck out of it.
fn failure(address: &str, error: &dyn std::error::Error) -> RemoteError {
    let root = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    let cause = SECRETS
        .into_iter()
        .filter_map(variable)
        .fold(root.to_string(), |text, secret| text.replace(&secret, "…"));
    RemoteError::Failed(format!(
        "{address} failed: {}",
        cause.chars().take(400).collect::<String>()
    ))
}

impl Objects for Network {
    fn fetch(&self, name: &str, limit: u64, into: &mut dyn Write) -> Result<bool> {
        let mut body = match self.wait(PATIENCE, self.store.get(&self.path(name)))? {
            Ok(answer) => answer.into_stream(),
            Err(object_store::Error::NotFound { .. }) => return Ok(false),
            // A bucket that may not be listed refuses to say that an object is absent.
            Err(object_store::Error::PermissionDenied { .. })
                if name != crate::engine::layout::FORMAT_FILE =>
            {
                self.refusal_reported.call_once(|| {
                    tracing::warn!(
                        "{} refuses {name}; what it refuses counts as absent",
                        self.address
                    )
                });
                return Ok(false);
            }
            Err(error) => return Err(failure(&self.address, &error)),
        };
        let (mut room, began) = (limit, Instant::now());
        while room > 0
            && let Some(part) = self.wait(PATIENCE, body.next())?
        {
            let part = part.map_err(|error| failure(&self.address, &error))?;
            let taken = room.min(part.len() as u64);
            into.write_all(&part[..taken as usize])
                .map_err(|error| RemoteError::Failed(format!("cannot keep {name}: {error}")))?;
            room -= taken;
            if began.elapsed() > PATIENCE + Duration::from_secs((limit - room) / SLOWEST as u64) {
                return Err(RemoteError::Failed(format!("{} sends too slowly", self.address)));
            }
        }
        Ok(true)
    }

    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let patience = PATIENCE + Duration::from_secs((bytes.len() / SLOWEST) as u64);
        let answer =
            self.wait(patience, self.store.put(&self.path(name), bytes.to_vec().into()))?;
        answer.map(drop).map_err(|error| failure(&self.address, &error))
    }
}
