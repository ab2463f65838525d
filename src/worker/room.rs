//! What a desk asks of the gateway besides SIP.

use std::rc::Rc;

use js_sys::encode_uri_component;
use muster_core::McpttId;
use muster_core::room::Request;
use web_sys::Url;

use super::api::Api;
use super::tell;
use crate::messages::{JournalFile, ToPage};

fn encoded(id: &McpttId) -> String {
    encode_uri_component(id.as_str()).into()
}

/// `harm` says what follows if it fails. Another maker's server has no such routes.
async fn post(api: &Api, url: &str, harm: &str) {
    if !api.site.documents_only
        && let Err(fault) = api.post(url).await
    {
        tell(&ToPage::Problem(format!("{harm} {fault}").trim_start().to_owned()));
    }
}

pub async fn request(api: Rc<Api>, request: Request) {
    let answer = if api.site.documents_only {
        Err("This server does not share that between desks.".into())
    } else {
        api.post_json(&api.url("room"), &request).await.map_err(|fault| fault.to_string())
    };
    tell(&ToPage::RoomAnswer(request, answer));
}

pub async fn acknowledge(api: Rc<Api>, sender: McpttId, group: McpttId) {
    let url =
        api.url(&format!("acknowledge?sender={}&group={}", encoded(&sender), encoded(&group)));
    post(&api, &url, "The other desks were not told of your acknowledgement.").await;
}

pub async fn dismiss_call_back(api: Rc<Api>, from: McpttId) {
    let url = api.url(&format!("dismiss-call-back?from={}", encoded(&from)));
    post(&api, &url, "The call-back that you dismissed will come again.").await;
}

pub async fn demo(api: Rc<Api>, path: String) {
    if let Some(url) = &api.site.demo_url {
        post(&api, &format!("{url}/{path}"), "").await;
    }
}

pub async fn search(api: Rc<Api>, number: u32, query: String) {
    let found = api.get(&api.url(&format!("history?{query}"))).await;
    tell(&ToPage::Found(number, found.map_err(|fault| fault.to_string())));
}

pub async fn fetch(api: Rc<Api>, file: JournalFile) {
    let path = match &file {
        JournalFile::Table(query) => format!("history.csv?{query}"),
        JournalFile::Speech(id) | JournalFile::Playback(id) => format!("recordings/{id}"),
    };
    let url = match api.download(&api.url(&path)).await {
        Ok(blob) => Url::create_object_url_with_blob(&blob)
            .map_err(|_| "The browser has no room for the file.".into()),
        Err(fault) => Err(fault.to_string()),
    };
    tell(&ToPage::Fetched(file, url));
}
