//! `/openapi.yaml`, which describes the routes.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::http::header;
use axum::routing::get;
use sbetc_service::KEY_LIFETIME_HOURS;
use utoipa::OpenApi;
use utoipa::openapi::path::{Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, Content, ObjectBuilder, Ref, ResponseBuilder, Type};

use super::App;
use super::idempotency::{LONGEST_KEY, NOT_A_WRITE};
use super::problem::{MEDIA_TYPE, Problem};

#[derive(OpenApi)]
#[openapi(info(title = "sbetc", description = "A live trading-signal service built on the SB-ETC bandit"), components(schemas(Problem)), security((), ("key" = [])))]
struct Base;

pub fn base() -> openapi::OpenApi {
    let mut description = Base::openapi();
    description.info.contact = None;
    let components = description.components.get_or_insert_default();
    components.add_security_scheme("key", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    description
}

fn idempotency_key() -> Parameter {
    let description = format!(
        "For {KEY_LIFETIME_HOURS} hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422."
    );
    let text = ObjectBuilder::new().schema_type(Type::String).min_length(Some(1)).max_length(Some(LONGEST_KEY));
    let header = ParameterBuilder::new().name("Idempotency-Key").parameter_in(ParameterIn::Header);
    header.required(openapi::Required::False).description(Some(description)).schema(Some(text)).build()
}

pub fn routes(mut description: openapi::OpenApi) -> anyhow::Result<Router<Arc<App>>> {
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let refusal =
        ResponseBuilder::new().description("Refused; `code` and `detail` say why").content(MEDIA_TYPE, problem).build();
    for (route, path) in &mut description.paths.paths {
        let writes = [&mut path.post, &mut path.put, &mut path.patch, &mut path.delete].into_iter().flatten();
        for operation in writes.filter(|_| route != NOT_A_WRITE) {
            operation.parameters.get_or_insert_default().push(idempotency_key().into());
        }
        for operation in
            [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete].into_iter().flatten()
        {
            operation.responses.responses.insert("default".into(), refusal.clone().into());
        }
    }
    let yaml = Bytes::from(description.to_yaml()?);
    Ok(Router::new().route("/openapi.yaml", get(async move || ([(header::CONTENT_TYPE, "application/yaml")], yaml))))
}
