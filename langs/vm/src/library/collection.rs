//! `Map` and `Set`. A set is a map of each member to itself.

use super::arguments::index_of;
use super::iterator::{Part, elements, new_iterator};
use crate::cells::Entries;
use crate::convert::describe;
use crate::{Brand, Call, Failure, Key, Native, Object, Outcome, Value, Vm};

pub static MAP: Native = Native::new("Map", 0, |vm, call| {
    let map = Collection::new(vm, Brand::Map)?;
    if !call.argument(0).is_nullish() {
        for entry in elements(vm, call.argument(0), "Map")?.values() {
            let (key, value) = pair(vm, entry, "Map")?;
            map.insert(vm, key, value)?;
        }
    }
    Ok(map.0.into())
})
.with_members(MAP_STATICS);

static MAP_STATICS: &[Native] = &[Native::new("groupBy", 2, |vm, call| {
    group_by(vm, call, |_, key| Ok(key)).map(|groups| groups.0.into())
})];

pub static SET: Native = Native::new("Set", 0, |vm, call| {
    let set = Collection::new(vm, Brand::Set)?;
    if !call.argument(0).is_nullish() {
        for member in elements(vm, call.argument(0), "Set")?.values() {
            vm.poll()?;
            set.add(vm, member)?;
        }
    }
    Ok(set.0.into())
});

/// A list of methods, after those that maps and sets have alike.
macro_rules! methods {
    ($brand:ident, $($own:expr),* $(,)?) => {
        &[
            $($own,)*
            Native::new("has", 1, |vm, call| {
                Ok(this(call, Brand::$brand)?.get(vm, call.argument(0)).is_some().into())
            }),
            Native::new("delete", 1, |vm, call| {
                Ok(this(call, Brand::$brand)?.remove(vm, call.argument(0)).into())
            }),
            Native::new("clear", 0, |vm, call| this(call, Brand::$brand)?.clear(vm)),
            Native::new("forEach", 1, |vm, call| for_each(vm, call, Brand::$brand)),
            Native::new("keys", 0, |vm, call| this(call, Brand::$brand)?.iterator(vm, Part::Key)),
            Native::new("values", 0, |vm, call| this(call, Brand::$brand)?.iterator(vm, Part::Value)),
            Native::new("entries", 0, |vm, call| this(call, Brand::$brand)?.iterator(vm, Part::Entry)),
        ]
    };
}

pub static MAP_METHODS: &[Native] = methods![
    Map,
    Native::new("get", 1, |vm, call| {
        Ok(this(call, Brand::Map)?.get(vm, call.argument(0)).unwrap_or(Value::UNDEFINED))
    }),
    Native::new("set", 2, |vm, call| {
        this(call, Brand::Map)?.insert(vm, call.argument(0), call.argument(1)).map(|()| call.this)
    }),
];

pub static SET_METHODS: &[Native] = methods![
    Set,
    Native::new("add", 1, |vm, call| this(call, Brand::Set)?
        .add(vm, call.argument(0))
        .map(|()| call.this)),
    Native::new("union", 1, |vm, call| combine(vm, call, |_, _| true)),
    Native::new("intersection", 1, |vm, call| combine(vm, call, |here, there| here && there)),
    Native::new("difference", 1, |vm, call| combine(vm, call, |here, there| here && !there)),
    Native::new("symmetricDifference", 1, |vm, call| combine(vm, call, |here, there| here
        != there)),
    Native::new("isSubsetOf", 1, |vm, call| has_none(vm, call, |here, there| here && !there)),
    Native::new("isSupersetOf", 1, |vm, call| has_none(vm, call, |here, there| there && !here)),
    Native::new("isDisjointFrom", 1, |vm, call| has_none(vm, call, |here, there| here && there)),
];

/// Its fixed fields are its entries and its size.
#[derive(Clone, Copy)]
pub struct Collection(pub Object);

impl Collection {
    fn new(vm: &mut Vm, brand: Brand) -> Outcome<Self> {
        let entries = Entries::new(vm, 0)?;
        vm.new_branded(brand, &[entries.into(), Value::int(0)]).map(Self)
    }

    pub fn of(value: Value) -> Option<Self> {
        value.as_branded(Brand::Map).or_else(|| value.as_branded(Brand::Set)).map(Self)
    }

    #[inline]
    fn entries(self, vm: &Vm) -> Entries {
        Entries::from_value(self.0.fixed(vm, 0)).expect("a collection's data is its entries")
    }

    pub fn len(self, vm: &Vm) -> usize {
        self.entries(vm).len()
    }

    pub fn iter(self, vm: &Vm) -> impl Iterator<Item = (Value, Value)> + use<> {
        self.entries(vm).cursor()
    }

    pub fn copy(self, vm: &mut Vm, brand: Brand) -> Outcome<Object> {
        let entries = self.entries(vm).copy(vm)?;
        vm.new_branded(brand, &[entries.into(), entries.len().into()])
    }

    #[inline]
    fn get(self, vm: &Vm, key: Value) -> Option<Value> {
        self.entries(vm).get(key)
    }

    fn add(self, vm: &mut Vm, member: Value) -> Outcome<()> {
        self.insert(vm, member, Key::of_entry(member).raw())
    }

    #[inline]
    fn insert(self, vm: &mut Vm, key: Value, value: Value) -> Outcome<()> {
        self.entries(vm).set(vm, key, value).map(|entries| self.update(vm, entries))
    }

    fn remove(self, vm: &Vm, key: Value) -> bool {
        let (entries, before) = (self.entries(vm), self.len(vm));
        entries.remove(key);
        self.update(vm, entries);
        entries.len() < before
    }

    fn clear(self, vm: &mut Vm) -> Outcome {
        let entries = self.entries(vm).clear(vm)?;
        self.update(vm, entries);
        Ok(Value::UNDEFINED)
    }

    #[inline]
    fn update(self, vm: &Vm, entries: Entries) {
        self.0.set_fixed(vm, 0, entries.into());
        self.0.set_fixed(vm, 1, entries.len().into());
    }

    fn iterator(self, vm: &mut Vm, part: Part) -> Outcome {
        let is_map = self.0.brand() == Some(Brand::Map);
        let label = if is_map { "Object [Map Iterator]" } else { "Object [Set Iterator]" };
        new_iterator(vm, label, self.entries(vm).into(), part)
    }
}

#[inline]
fn this(call: Call, brand: Brand) -> Outcome<Collection> {
    call.this_branded(brand).map(Collection)
}

/// The key and the value of an entry that is given to `user`.
pub fn pair(vm: &mut Vm, entry: Value, user: &str) -> Outcome<(Value, Value)> {
    vm.poll()?;
    if entry.is_primitive() {
        return Err(Failure::new(format!("`{user}` needs pairs, and found {}", describe(entry)))
            .help("write each entry as `[key, value]`"));
    }
    Ok((vm.get(entry, index_of(vm, 0))?, vm.get(entry, index_of(vm, 1))?))
}

fn for_each(vm: &mut Vm, call: Call, brand: Brand) -> Outcome {
    let (collection, visit) = (this(call, brand)?, call.function(0)?);
    for (key, value) in collection.iter(vm) {
        vm.call_method(visit, call.argument(1), &[value, key, call.this])?;
    }
    Ok(Value::UNDEFINED)
}

/// A map from each key that the callback gives, after `normalise`, to the items that gave it.
pub fn group_by(
    vm: &mut Vm,
    call: Call,
    normalise: fn(&mut Vm, Value) -> Outcome,
) -> Outcome<Collection> {
    let (items, key_of) = (elements(vm, call.argument(0), "groupBy")?, call.function(1)?);
    let groups = Collection::new(vm, Brand::Map)?;
    for (position, item) in items.values().enumerate() {
        let key = vm.call(key_of, &[item, index_of(vm, position)])?;
        let key = normalise(vm, key)?;
        match groups.get(vm, key).and_then(Value::as_array) {
            Some(group) => group.push(vm, item)?,
            None => {
                let group = vm.new_array(&[item])?;
                groups.insert(vm, key, group.into())?;
            }
        }
    }
    Ok(groups)
}

/// Given whether a value is in the receiver and in the argument, whether it is wanted.
type Rule = fn(bool, bool) -> bool;

fn combined(vm: &mut Vm, call: Call, keeps: Rule) -> Outcome<Collection> {
    let wrong = || {
        Failure::new(format!(
            "this method needs a Set, and is given {}",
            describe(call.argument(0))
        ))
    };
    let (here, there) =
        (this(call, Brand::Set)?, Collection::of(call.argument(0)).ok_or_else(wrong)?);
    // JavaScript walks the smaller one for an intersection, which shows in the order.
    let is_swapped = !keeps(true, false) && there.len(vm) < here.len(vm);
    let (first, second) = if is_swapped { (there, here) } else { (here, there) };
    let result = Collection::new(vm, Brand::Set)?;
    for (member, _) in first.iter(vm).chain(second.iter(vm)) {
        vm.poll()?;
        if keeps(here.get(vm, member).is_some(), there.get(vm, member).is_some()) {
            result.add(vm, member)?;
        }
    }
    Ok(result)
}

fn combine(vm: &mut Vm, call: Call, keeps: Rule) -> Outcome {
    combined(vm, call, keeps).map(|result| result.0.into())
}

fn has_none(vm: &mut Vm, call: Call, keeps: Rule) -> Outcome {
    combined(vm, call, keeps).map(|result| (result.len(vm) == 0).into())
}
