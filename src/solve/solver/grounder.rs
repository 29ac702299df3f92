//! Has clingo's grounder turn a program's text into ground rules.
//!
//! This calls the C library itself. The `clingo` crate makes slices of the null pointers that stand
//! for an empty head or body, which is undefined behaviour.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::{Mutex, PoisonError};

use clingo_sys as c;

use crate::base::{Error, Result, RunContext};

/// clingo 5.6 keeps a part of a grounding in a global.
static GROUNDER: Mutex<()> = Mutex::new(());

const MAX_MESSAGES: u32 = 20;

/// An atom's number, which is negative for its default negation.
pub type Literal = i32;

pub struct RawRule {
    pub is_choice: bool,
    pub head: Vec<u32>,
    pub body: RawBody,
}

pub enum RawBody {
    All(Vec<Literal>),
    /// The weights of the true literals add up to at least the bound.
    AtLeast(i32, Vec<(Literal, i32)>),
}

/// An atom as clingo prints it, and its number unless it is a fact.
pub struct NamedAtom {
    pub text: String,
    pub atom: Option<u32>,
}

#[derive(Default)]
pub struct Grounding {
    pub rules: Vec<RawRule>,
    /// Each with its priority.
    pub costs: Vec<(i32, Literal, i32)>,
    pub atoms: Vec<NamedAtom>,
    /// The name and arity of each predicate, also of one without atoms.
    pub predicates: Vec<(String, usize)>,
    /// What clingo had to say, and whether it is an error.
    pub messages: Vec<(String, bool)>,
    /// Whether there are theory atoms or `#edge` statements, which the rules do not express.
    pub has_theory: bool,
}

struct Observer<'a> {
    grounding: Grounding,
    context: &'a RunContext,
    stop: Option<Error>,
}

impl Observer<'_> {
    /// False stops the grounder.
    fn add(&mut self, is_choice: bool, head: &[u32], body: RawBody, size: usize) -> bool {
        self.grounding.rules.push(RawRule {
            is_choice,
            head: head.into(),
            body,
        });
        let spent = self
            .context
            .spend((8 + head.len() + size) as u64, "ground rules");
        self.stop = spent.and_then(|()| self.context.check_cancelled()).err();
        self.stop.is_none()
    }
}

/// # Safety
/// Unless `count` is 0, `start` points to so many items.
unsafe fn items<'a, T>(start: *const T, count: usize) -> &'a [T] {
    if count == 0 {
        &[]
    } else {
        unsafe { std::slice::from_raw_parts(start, count) }
    }
}

/// # Safety
/// `data` is the pointer that `ground` has registered. clingo makes one call at a time.
unsafe fn observer<'a>(data: *mut c_void) -> &'a mut Observer<'a> {
    unsafe { &mut *data.cast() }
}

unsafe extern "C" fn on_rule(
    is_choice: bool,
    head: *const u32,
    heads: usize,
    body: *const Literal,
    size: usize,
    data: *mut c_void,
) -> bool {
    unsafe {
        observer(data).add(
            is_choice,
            items(head, heads),
            RawBody::All(items(body, size).into()),
            size,
        )
    }
}

unsafe extern "C" fn on_weight_rule(
    is_choice: bool,
    head: *const u32,
    heads: usize,
    bound: i32,
    body: *const c::clingo_weighted_literal_t,
    size: usize,
    data: *mut c_void,
) -> bool {
    let terms = unsafe { items(body, size) }
        .iter()
        .map(|term| (term.literal, term.weight));
    unsafe {
        observer(data).add(
            is_choice,
            items(head, heads),
            RawBody::AtLeast(bound, terms.collect()),
            size,
        )
    }
}

unsafe extern "C" fn on_minimize(
    priority: i32,
    terms: *const c::clingo_weighted_literal_t,
    size: usize,
    data: *mut c_void,
) -> bool {
    let costs = unsafe { items(terms, size) }
        .iter()
        .map(|term| (priority, term.literal, term.weight));
    unsafe { observer(data) }.grounding.costs.extend(costs);
    true
}

unsafe extern "C" fn on_external(
    atom: u32,
    value: c::clingo_external_type_t,
    data: *mut c_void,
) -> bool {
    let is_free = value as u32 == c::clingo_external_type_e_clingo_external_type_free;
    let is_true = value as u32 == c::clingo_external_type_e_clingo_external_type_true;
    !(is_free || is_true)
        || unsafe { observer(data) }.add(is_free, &[atom], RawBody::All(Vec::new()), 0)
}

unsafe extern "C" fn on_edge(
    _: c_int,
    _: c_int,
    _: *const Literal,
    _: usize,
    data: *mut c_void,
) -> bool {
    unsafe { observer(data) }.grounding.has_theory = true;
    true
}

unsafe extern "C" fn on_theory_term(_: u32, _: *const c_char, data: *mut c_void) -> bool {
    unsafe { observer(data) }.grounding.has_theory = true;
    true
}

unsafe extern "C" fn on_message(
    code: c::clingo_warning_t,
    message: *const c_char,
    data: *mut c_void,
) {
    let is_error = code as u32 == c::clingo_warning_e_clingo_warning_runtime_error;
    let text = unsafe { text_of(message) };
    unsafe { observer(data) }
        .grounding
        .messages
        .push((text, is_error));
}

/// # Safety
/// `text` is null or ends with a zero byte.
unsafe fn text_of(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

/// The value that a function of the library writes, if it succeeds.
fn written<T: Default>(call: impl FnOnce(&mut T) -> bool) -> Option<T> {
    let mut value = T::default();
    call(&mut value).then_some(value)
}

/// # Safety
/// `control` is live, and has grounded its program.
unsafe fn read_atoms(control: *mut c::clingo_control_t, grounding: &mut Grounding) -> Option<()> {
    unsafe {
        let atoms = written(|atoms| c::clingo_control_symbolic_atoms(control, atoms))?;
        let mut signatures =
            vec![0; written(|count| c::clingo_symbolic_atoms_signatures_size(atoms, count))?];
        c::clingo_symbolic_atoms_signatures(atoms, signatures.as_mut_ptr(), signatures.len())
            .then_some(())?;
        for signature in signatures {
            let name = text_of(c::clingo_signature_name(signature));
            grounding
                .predicates
                .push((name, c::clingo_signature_arity(signature) as usize));
        }
        let mut at = written(|at| c::clingo_symbolic_atoms_begin(atoms, null(), at))?;
        while written(|is_valid| c::clingo_symbolic_atoms_is_valid(atoms, at, is_valid))? {
            let symbol = written(|symbol| c::clingo_symbolic_atoms_symbol(atoms, at, symbol))?;
            let mut text = vec![0; written(|size| c::clingo_symbol_to_string_size(symbol, size))?];
            c::clingo_symbol_to_string(symbol, text.as_mut_ptr(), text.len()).then_some(())?;
            let is_fact = written(|is_fact| c::clingo_symbolic_atoms_is_fact(atoms, at, is_fact))?;
            let literal = written(|literal| c::clingo_symbolic_atoms_literal(atoms, at, literal))?;
            // An atom without a number is in no rule, and so is false.
            if is_fact || literal != 0 {
                grounding.atoms.push(NamedAtom {
                    text: text_of(text.as_ptr()),
                    atom: (!is_fact).then_some(literal.unsigned_abs()),
                });
            }
            at = written(|next| c::clingo_symbolic_atoms_next(atoms, at, next))?;
        }
    }
    Some(())
}

/// Grounds the part `base`. The error is that of a limit; clingo's own are among the messages.
pub fn ground(text: &CString, context: &RunContext) -> Result<Grounding> {
    let _alone = GROUNDER.lock().unwrap_or_else(PoisonError::into_inner);
    let mut observer = Observer {
        grounding: Grounding::default(),
        context,
        stop: None,
    };
    let data: *mut c_void = (&raw mut observer).cast();
    let callbacks = c::clingo_ground_program_observer_t {
        rule: Some(on_rule),
        weight_rule: Some(on_weight_rule),
        minimize: Some(on_minimize),
        external: Some(on_external),
        acyc_edge: Some(on_edge),
        theory_term_string: Some(on_theory_term),
        // SAFETY: all fields are optional functions.
        ..unsafe { std::mem::zeroed() }
    };
    let base = c::clingo_part_t {
        name: c"base".as_ptr(),
        params: null(),
        size: 0,
    };
    let mut control = null_mut();
    // SAFETY: `observer` outlives the control, and is used here only between the calls.
    unsafe {
        let is_ground = c::clingo_control_new(
            null(),
            0,
            Some(on_message),
            data,
            MAX_MESSAGES,
            &mut control,
        ) && c::clingo_control_register_observer(control, &callbacks, true, data)
            && c::clingo_control_add(control, base.name, null(), 0, text.as_ptr())
            && c::clingo_control_ground(control, &base, 1, None, null_mut())
            && read_atoms(control, &mut self::observer(data).grounding).is_some();
        if !is_ground {
            let grounding = &mut self::observer(data).grounding;
            if !grounding.messages.iter().any(|(_, is_error)| *is_error) {
                grounding
                    .messages
                    .push((text_of(c::clingo_error_message()), true));
            }
        }
        if !control.is_null() {
            c::clingo_control_free(control);
        }
    }
    observer.stop.map_or(Ok(observer.grounding), Err)
}
