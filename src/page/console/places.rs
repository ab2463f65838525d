use std::hash::Hash;

use leptos::html::Div;
use leptos::prelude::*;
use muster_desk::{Act, Area};
use web_sys::{Element, PointerEvent};

use crate::page::console::rows::Rows;
use crate::page::state::desk;

/// A pointer that moves within one place tells the model again after this many milliseconds.
const REPEAT_MILLISECONDS: f64 = 300.0;

/// The index of the child of `list` that holds `target`.
fn place_of(list: &Element, target: &Element) -> Option<usize> {
    let mut children =
        std::iter::successors(list.first_element_child(), Element::next_element_sibling);
    children.position(|child| child.contains(Some(target)))
}

/// One of the model's lists of places. It tells the model where the pointer is, so that nothing
/// moves under it. Each item must be drawn as one element.
#[component]
pub fn Places<K, C, V>(
    area: Area,
    places: Memo<Vec<Option<K>>>,
    class: &'static str,
    #[prop(optional)] list: NodeRef<Div>,
    children: C,
) -> impl IntoView
where
    K: Clone + Eq + Hash + Send + Sync + 'static,
    C: Fn(K) -> V + Send + Clone + 'static,
    V: IntoView + 'static,
{
    let desk = desk();
    let told = StoredValue::new((None, 0.0));
    let point = move |event: PointerEvent| {
        let place = list.get_untracked().and_then(|list| place_of(&list, &event_target(&event)));
        let (last, at) = told.get_value();
        if place != last || event.time_stamp() - at > REPEAT_MILLISECONDS {
            told.set_value((place, event.time_stamp()));
            desk.act(Act::Point(area, place));
        }
    };
    let leave = move |_| {
        told.set_value((None, 0.0));
        desk.act(Act::Point(area, None));
    };
    // A list that is taken off the screen is not told that the pointer has left.
    on_cleanup(move || desk.act(Act::Point(area, None)));
    // An empty place is known by its index.
    let each = move || places.get().into_iter().enumerate().map(|(index, item)| item.ok_or(index));
    let draw = move |place: Result<K, usize>| match place {
        Ok(item) => children(item).into_any(),
        Err(_) => view! { <div class="gap"></div> }.into_any(),
    };
    view! {
        <div class=class node_ref=list on:pointerover=point on:pointermove=point on:pointerdown=point on:pointerleave=leave>
            <Rows each key=Clone::clone children=draw />
        </div>
    }
}
