//! Routes each LSP message. A notification changes the session before its first `await`.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::{Value, json};
use strdb::internal::query::Ranked;
use strdb::internal::system::path::Canonical;
use strdb::internal::text::Encoding;
use tokio::task::JoinSet;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{ClientSocket, LanguageServer, LspService};

use super::documents::Documents;
use super::folders::OtherFoldersParams;
use super::session::Session;
use super::{completion, copies, diagnostics, finding, news, search, symbols};
use crate::service::Service;

pub struct Server {
    session: Arc<Session>,
    /// Ends with the server.
    background: Mutex<JoinSet<()>>,
}

pub fn build(
    service: Option<Arc<Service>>,
    global_source: strdb::internal::index::GlobalSource,
) -> (LspService<Server>, ClientSocket) {
    let root = service.as_ref().map_or("/".into(), |service| service.places.root.clone());
    let documents = Mutex::new(Documents::of_root(root));
    let server = |editor| Server {
        session: Arc::new(Session {
            editor,
            service,
            global_source,
            documents,
            params: Default::default(),
            edited: Default::default(),
        }),
        background: Mutex::default(),
    };
    LspService::build(server)
        .custom_method("strdb/search", Server::search)
        .custom_method("strdb/replace", Server::replace)
        .custom_method("strdb/prefix", Server::prefix)
        .custom_method("strdb/duplicates", Server::duplicates)
        .custom_method("strdb/files", Server::files)
        .custom_method("strdb/ranked", Server::ranked)
        .custom_method("strdb/otherFolders", Server::other_folders)
        .finish()
}

fn items<R, T>(ranked: Vec<Ranked<R, T>>) -> Vec<T> {
    ranked.into_iter().map(|own| own.item).collect()
}

impl Server {
    async fn search(&self, params: finding::SearchParams) -> Result<Value> {
        self.session.run(move |context| finding::search(context, &params)).await
    }

    async fn replace(&self, params: finding::SearchParams) -> Result<Value> {
        let (edit, unread) =
            self.session.run(move |context| finding::replace(context, &params)).await?;
        if !unread.is_empty() {
            let message =
                format!("strdb replaces nothing in what it could not read: {}", unread.join("; "));
            self.session.editor.show_message(MessageType::WARNING, message).await;
        }
        Ok(edit)
    }

    async fn prefix(&self, params: search::PrefixParams) -> Result<Value> {
        self.session.run(move |context| search::prefix(context, params)).await
    }

    async fn duplicates(&self, params: copies::DuplicatesParams) -> Result<Value> {
        self.session.run(move |context| copies::as_json(context, params)).await
    }

    async fn files(&self, params: symbols::FilesParams) -> Result<Vec<Value>> {
        self.session.run(move |context| symbols::files(context, params).map(items)).await
    }

    /// For the bridge, which merges the answers of several roots.
    async fn ranked(&self, request: symbols::RankedRequest) -> Result<Option<Value>> {
        self.session
            .feature(request.feature(), move |context| request.answer(context).map(Some))
            .await
    }

    /// From the bridge, whenever those folders or their files change.
    async fn other_folders(&self, params: OtherFoldersParams) {
        if self.session.offers("copiesAcrossFolders") {
            self.edit(|documents| documents.other_folders.set(params, &documents.root));
        }
    }

    fn edit(&self, change: impl FnOnce(&mut Documents)) {
        change(&mut self.session.documents.lock());
        self.session.edited.notify_one();
    }

    fn spawn<F: Future<Output = ()> + Send + 'static>(&self, task: impl FnOnce(Arc<Session>) -> F) {
        let mut background = self.background.lock();
        while background.try_join_next().is_some() {}
        background.spawn(task(self.session.clone()));
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        // See `transport::parse`.
        let params = params.initialization_options.unwrap_or_default();
        let offered = params["capabilities"]["general"]["positionEncodings"].as_array();
        let encoding = Encoding::negotiate(offered.into_iter().flatten().filter_map(Value::as_str));
        let folder = params["workspaceFolders"][0]["uri"].as_str().or(params["rootUri"].as_str());
        let escapes_drive = folder.is_some_and(|uri| uri.to_uppercase().contains("%3A/"));
        let folder = folder.and_then(|uri| Url::parse(uri).ok()?.to_file_path().ok());
        self.edit(|documents| {
            let aliases = folder.iter().flat_map(|folder| folder.ancestors());
            let aliases =
                aliases.filter_map(|alias| Some((alias.canonical().ok()?, alias.to_owned())));
            documents.alias =
                aliases.take_while(|(real, _)| real.starts_with(&documents.root)).last();
            (documents.encoding, documents.escapes_drive) = (encoding, escapes_drive);
        });
        let _ = self.session.params.set(params);
        let offers = |feature| self.session.offers(feature);
        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::INCREMENTAL),
            ..Default::default()
        };
        let commands = ExecuteCommandOptions {
            commands: vec![copies::SHOW_COPY.into()],
            ..Default::default()
        };
        let capabilities = ServerCapabilities {
            position_encoding: Some(PositionEncodingKind::new(encoding.name())),
            text_document_sync: Some(sync.into()),
            workspace_symbol_provider: offers("workspaceSymbol").then_some(OneOf::Left(true)),
            definition_provider: offers("definition").then_some(OneOf::Left(true)),
            document_symbol_provider: offers("documentSymbol").then_some(OneOf::Left(true)),
            references_provider: offers("references").then_some(OneOf::Left(true)),
            document_highlight_provider: offers("documentHighlight").then_some(OneOf::Left(true)),
            completion_provider: offers("completion").then(CompletionOptions::default),
            code_lens_provider: offers("codeLens")
                .then_some(CodeLensOptions { resolve_provider: Some(false) }),
            code_action_provider: offers("codeAction").then_some(true.into()),
            execute_command_provider: (offers("codeLens") || offers("codeAction"))
                .then_some(commands),
            ..Default::default()
        };
        let server_info = Some(ServerInfo {
            name: "strdb".into(),
            version: Some(env!("CARGO_PKG_VERSION").into()),
        });
        Ok(InitializeResult { capabilities, server_info })
    }

    async fn initialized(&self, _: InitializedParams) {
        self.spawn(|session| async move { session.report_progress().await });
        self.spawn(|session| async move { news::follow(&session).await });
        self.spawn(|session| async move { diagnostics::follow(&session).await });
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.edit(|documents| documents.add(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
        self.edit(|documents| documents.change(&uri, version, params.content_changes));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.edit(|documents| drop(documents.open.remove(&params.text_document.uri)));
    }

    // tower-lsp would log a warning for each of these. The watcher sees the changes already.
    async fn did_save(&self, _: DidSaveTextDocumentParams) {}
    async fn did_change_configuration(&self, _: DidChangeConfigurationParams) {}
    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {}

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<Vec<SymbolInformation>>> {
        if params.query.is_empty() {
            return Ok(Some(Vec::new()));
        }
        self.session
            .feature("workspaceSymbol", move |context| {
                symbols::search(context, &params.query).map(items).map(Some)
            })
            .await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        self.session
            .feature("definition", move |context| {
                Ok(Some(
                    items(symbols::definitions(context, &params.text_document_position_params)?)
                        .into(),
                ))
            })
            .await
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        let may_nest = self
            .session
            .editor_can("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport");
        self.session
            .feature("documentSymbol", move |context| {
                Ok(symbols::of_document(context, &params.text_document.uri, may_nest))
            })
            .await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        let found = self.session.feature("references", move |context| {
            search::references(
                context,
                &params.text_document_position,
                params.context.include_declaration,
            )
        });
        let Some((locations, is_cut)) = found.await? else { return Ok(None) };
        if is_cut {
            let message = format!(
                "strdb lists the first {} references; `strdb query -w` lists all",
                locations.len()
            );
            self.session.editor.show_message(MessageType::WARNING, message).await;
        }
        Ok(Some(locations))
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        self.session
            .feature("documentHighlight", move |context| {
                search::highlights(context, &params.text_document_position_params)
            })
            .await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        self.session
            .feature("completion", move |context| {
                completion::complete(context, &params.text_document_position).map(Some)
            })
            .await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.session
            .feature("codeLens", move |context| {
                copies::lenses(context, &params.text_document.uri).map(Some)
            })
            .await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let takes_literals =
            self.session.capability("/textDocument/codeAction/codeActionLiteralSupport").is_some();
        self.session
            .feature("codeAction", move |context| {
                diagnostics::actions(
                    context,
                    &params.text_document.uri,
                    params.range,
                    takes_literals,
                )
                .map(Some)
            })
            .await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        let location = serde_json::from_value::<(Location,)>(json!(params.arguments))
            .ok()
            .filter(|_| params.command == copies::SHOW_COPY);
        let (Location { uri, range },) = location.ok_or_else(|| {
            Error::invalid_params(format!(
                "the one command is {}, with a location",
                copies::SHOW_COPY
            ))
        })?;
        // In the background: the editor may not answer until this request has been.
        self.spawn(|session| async move {
            if session.editor_can("/window/showDocument/support") {
                let selection = Some(Range::new(range.start, range.start));
                let _ = session
                    .editor
                    .show_document(ShowDocumentParams {
                        uri,
                        external: None,
                        take_focus: Some(true),
                        selection,
                    })
                    .await;
            } else {
                let path =
                    uri.to_file_path().map_or(uri.to_string(), |path| path.display().to_string());
                session
                    .editor
                    .show_message(
                        MessageType::INFO,
                        format!("The copy is at {path}:{}", range.start.line + 1),
                    )
                    .await;
            }
        });
        Ok(None)
    }
}
