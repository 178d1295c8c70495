//! What a first lowering of a program notes about it.

use std::collections::{BTreeMap, BTreeSet};

use esofs_vm::{Brand, Receiver, library};
use foldhash::{HashMap, HashSet};

use crate::sources::Position;

/// A variable, by the position of its first declaration.
pub type SlotId = Position;
/// A function, a `when` or a `next`, by its position.
pub type BodyId = Position;
/// The top level of every file.
pub const TOP: BodyId = BodyId::MAX;

/// The methods that edit an array or a string.
pub const EDITING_METHODS: [&str; 9] =
    ["push", "pop", "shift", "unshift", "splice", "sort", "reverse", "fill", "copyWithin"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Outlook {
    /// The whole program is at hand.
    #[default]
    Closed,
    /// A REPL: later entries may do anything with the top level's variables.
    Open,
    /// Every `when` takes its general form, so that tests can compare the others with it.
    Watchful,
}

#[derive(Debug, Default)]
pub struct Facts {
    pub slots: HashMap<SlotId, SlotFacts>,
    /// What each function reads, and each `when`'s conditions.
    pub bodies: HashMap<BodyId, Reads>,
    pub whens: Vec<When>,
    pub events: Vec<Event>,
    /// The members that the program defines, each with its functions, or `None` for other values.
    pub members: HashMap<String, Vec<Option<BodyId>>>,
    /// For each name of a `const const` field, the classes that have it.
    pub frozen_fields: HashMap<String, BTreeSet<String>>,
    pub async_functions: HashSet<BodyId>,
    pub deleted_keywords: HashSet<String>,
    pub deletes_values: bool,
    pub has_maybe: bool,
    /// Whether it has a `try`, or a handler for a promise's rejection.
    pub catches: bool,
    /// Whether it has an `extends`.
    pub has_heirs: bool,
    pub has_instanceof: bool,
    /// Whether it may make a `Map`, a `Set`, a `Date` or a `RegExp`. It is known from the start.
    pub has_brands: bool,
    /// Whether a timer or a listener may run the program's code.
    pub has_callbacks: bool,
    /// Whether the store could change what the program does.
    pub needs_store: bool,
}

#[derive(Debug, Clone)]
pub struct SlotFacts {
    /// The function that declares it.
    pub owner: BodyId,
    /// Whether it is named where it may not have been declared yet.
    pub is_doubted: bool,
    pub is_in_condition: bool,
    pub is_initialised: bool,
    /// Whether it is given a value anywhere but in one declaration that runs once.
    pub is_reassigned: bool,
    pub is_edited: bool,
    /// Whether a function inside its owner reads it.
    pub is_captured: bool,
    /// How many `previous`es look back at it.
    pub history: usize,
    pub may_be_text: bool,
    /// Whether it may be given an array or an object that something else already holds.
    pub may_alias: bool,
    /// Whether it may hold a function that is not in `functions`.
    pub is_opaque: bool,
    pub is_signal: bool,
    pub functions: Vec<BodyId>,
}

impl SlotFacts {
    pub const NONE: &Self = &Self {
        owner: TOP,
        is_doubted: false,
        is_in_condition: false,
        is_initialised: false,
        is_reassigned: false,
        is_edited: false,
        is_captured: false,
        history: 0,
        may_be_text: false,
        may_alias: false,
        is_opaque: false,
        is_signal: false,
        functions: Vec::new(),
    };

    /// For a variable that code not yet seen may do anything with.
    pub const ANY: &Self = &Self {
        owner: TOP,
        is_doubted: true,
        is_in_condition: true,
        is_initialised: true,
        is_reassigned: true,
        is_edited: true,
        is_captured: true,
        history: 2,
        may_be_text: true,
        may_alias: true,
        is_opaque: true,
        is_signal: true,
        functions: Vec::new(),
    };
}

/// The part of an array or an object that is read.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ReadPart {
    Field(String),
    Length,
    Whole,
}

/// The part of an array or an object that is written.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Written {
    Field(String),
    /// Elements, by a method such as `push`.
    Items,
    /// At a key that is worked out as the program runs.
    Anywhere,
}

#[derive(Debug, Default)]
pub struct Reads {
    /// Each with whether its whole value is read, and not only a member of it.
    pub variables: BTreeMap<SlotId, bool>,
    /// Each with the variable that it is a member of, if it is directly in one.
    pub parts: HashSet<(ReadPart, Option<SlotId>)>,
    pub called_variables: HashSet<SlotId>,
    pub called_methods: HashSet<String>,
    pub calls_anything: bool,
    /// The functions written inside it.
    pub inner: Vec<BodyId>,
}

/// A `when`, or a `next`, which is watched as one.
#[derive(Debug)]
pub struct When {
    pub id: BodyId,
    pub function: BodyId,
    pub end: Position,
    /// Where its block ends.
    pub lives_until: Position,
    pub repeats: Repeats,
    /// Whether code that is not between `end` and `lives_until` can run while it lives.
    pub outlives_its_place: bool,
    /// Whether its conditions change nothing themselves.
    pub is_pure: bool,
    /// Whether it has no function, class or `return` in it.
    pub can_be_copied: bool,
    pub has_one_condition: bool,
}

/// Whether a `when` has no `else`, and its body changes what its condition reads every time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repeats {
    Always,
    /// Always, so long as methods such as `push` are the arrays' own.
    ByMethod,
    Perhaps,
}

#[derive(Debug)]
pub struct Event {
    pub position: Position,
    pub change: Change,
    pub function: BodyId,
}

#[derive(Debug)]
pub enum Change {
    Assign(SlotId),
    /// Something inside the variable's value.
    Edit(SlotId),
    /// With the variable that it is written in directly, if there is one.
    Heap(Written, Option<SlotId>),
    /// Any code may run.
    Call,
    /// A call of whatever the variable holds.
    CallOf(SlotId),
    Method(String),
}

impl Facts {
    pub fn slot(&self, id: SlotId) -> &SlotFacts {
        self.slots.get(&id).unwrap_or(SlotFacts::NONE)
    }

    pub fn slot_mut(&mut self, id: SlotId) -> &mut SlotFacts {
        self.slots.entry(id).or_insert_with(|| SlotFacts::NONE.clone())
    }

    /// Whether calling a method of this name can run any of the program's code.
    pub fn runs_code(&self, method: &str) -> bool {
        let is_known = is_builtin(method) || self.is_brand_method(method);
        !is_known || takes_callback(method) || self.members.contains_key(method)
    }

    pub fn is_brand_method(&self, method: &str) -> bool {
        let has_it = |brand| library::method(Receiver::Branded(brand), method).is_some();
        self.has_brands
            && [Brand::Map, Brand::Set, Brand::Date, Brand::RegExp].into_iter().any(has_it)
    }

    pub fn edits_brand(&self, method: &str) -> bool {
        self.has_brands && library::is_editing_method(method)
    }

    /// Whether async calls get a turn after each of this function's statements.
    pub fn takes_turns(&self, function: BodyId) -> bool {
        if self.async_functions.is_empty() || function == TOP {
            return !self.async_functions.is_empty();
        }
        self.bodies.get(&function).is_some_and(|reads| {
            let variables = reads.called_variables.iter().flat_map(|it| &self.slot(*it).functions);
            let methods = reads.called_methods.iter().filter_map(|it| self.members.get(it));
            let mut called = variables.chain(methods.flatten().flatten()).chain(&reads.inner);
            called.any(|id| self.async_functions.contains(id))
        })
    }

    /// Each function's `when`s, whose conditions' reads and calls are noted apart from its own.
    pub fn whens_by_function(&self) -> HashMap<BodyId, Vec<BodyId>> {
        let mut whens: HashMap<BodyId, Vec<BodyId>> = HashMap::default();
        self.whens.iter().for_each(|when| whens.entry(when.function).or_default().push(when.id));
        whens
    }

    pub fn makes_calls(&self, reads: &Reads) -> bool {
        reads.calls_anything
            || !reads.called_variables.is_empty()
            || reads.called_methods.iter().any(|method| self.runs_code(method))
    }
}

fn is_builtin(method: &str) -> bool {
    let receivers = [Receiver::Array, Receiver::String, Receiver::Number];
    receivers.into_iter().any(|receiver| library::method(receiver, method).is_some())
}

/// Whether it is a built-in method that calls a function which it is given.
pub fn takes_callback(method: &str) -> bool {
    const STEMS: [&str; 11] = [
        "map", "Map", "filter", "forEach", "reduce", "some", "every", "find", "sort", "Sort",
        "replace",
    ];
    is_builtin(method) && STEMS.iter().any(|stem| method.contains(stem))
}
