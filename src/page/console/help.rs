use leptos::prelude::*;

use crate::page::switches::shortcuts::SHORTCUTS;

const OTHERS: [(&str, &str); 6] = [
    ("Alt+1…9", "Call a saved key"),
    ("Space", "Hold to talk to what Transmit names"),
    ("Shift+→", "Move the talkgroup whose name has the focus; ← moves it back"),
    ("Ctrl+click", "Talk to a tile together with the selected one"),
    ("Escape", "Release Talk, and leave a text box"),
    ("?", "Show or hide this list"),
];

/// Every shortcut.
#[component]
pub fn Help() -> impl IntoView {
    let with_alt = SHORTCUTS.iter().map(|(letter, does, _)| (format!("Alt+{letter}"), *does));
    let all = with_alt.chain(OTHERS.map(|(key, does)| (key.to_owned(), does)));
    view! {
        <section class="panel view help" aria-labelledby="help-title">
            <header>
                <h2 id="help-title">"Shortcuts"</h2>
                <span class="quiet">"“The alert” is the first that nobody has acknowledged."</span>
            </header>
            <dl tabindex="0">{all.map(|(key, does)| view! { <div><dt><kbd>{key}</kbd></dt><dd>{does}</dd></div> }).collect_view()}</dl>
        </section>
    }
}
