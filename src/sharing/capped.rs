//! An HTTP client that keeps only the start of an error's body, which object_store would read whole.

use futures_util::StreamExt;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};

#[derive(Debug)]
pub struct Connector;

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Capped(ReqwestConnector::default().connect(options)?)))
    }
}

#[derive(Debug)]
struct Capped(HttpClient);

#[async_trait::async_trait]
impl HttpService for Capped {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let response = self.0.execute(request).await?;
        if response.status().is_success() {
            return Ok(response);
        }
        let (head, body) = response.into_parts();
        let start = body.bytes_stream().next().await.transpose()?.unwrap_or_default();
        Ok(HttpResponse::from_parts(head, start.into()))
    }
}
