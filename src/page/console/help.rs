use leptos::prelude::*;

use crate::page::switches::shortcuts::SHORTCUTS;

const OTHERS: [(&str, &str); 4] = [
    ("Alt+1…9", "Call a saved key"),
    ("Space", "Hold to talk to the selected call"),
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
                <span class="quiet">"“The alert” is the topmost that nobody has acknowledged."</span>
            </header>
            <dl tabindex="0">{all.map(|(key, does)| view! { <div><dt><kbd>{key}</kbd></dt><dd>{does}</dd></div> }).collect_view()}</dl>
        </section>
    }
}
