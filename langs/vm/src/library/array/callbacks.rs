//! Methods that call a function for each element. It may change the array meanwhile: only the
//! positions that were there at the start are visited.

use crate::Intrinsic::Iterate;
use crate::library::arguments::{found_index, index_of};
use crate::{Array, Call, Failure, Iteration, Native, Outcome, Value, Vm};

pub static METHODS: &[Native] = &[
    Native::new("forEach", 1, |vm, call| {
        Visitor::new(call)?.each(vm, |_, _, _, _| Ok(())).map(|()| Value::UNDEFINED)
    })
    .inlined_as(Iterate(Iteration::ForEach)),
    Native::new("map", 1, |vm, call| {
        let visitor = Visitor::new(call)?;
        let results = vm.array_of_holes(visitor.length)?;
        visitor.each(vm, |vm, position, _, result| results.set(vm, position, result))?;
        Ok(results.into())
    })
    .inlined_as(Iterate(Iteration::Map)),
    Native::new("filter", 1, |vm, call| {
        let kept = vm.new_array(&[])?;
        Visitor::new(call)?.each(vm, |vm, _, value, verdict| {
            if vm.is_truthy(verdict) { kept.push(vm, value) } else { Ok(()) }
        })?;
        Ok(kept.into())
    })
    .inlined_as(Iterate(Iteration::Filter)),
    Native::new("flatMap", 1, |vm, call| {
        let flat = vm.new_array(&[])?;
        Visitor::new(call)?.each(vm, |vm, _, _, result| match result.as_array() {
            Some(array) => super::reading::flatten_into(vm, flat, array, 0, 0),
            None => flat.push(vm, result),
        })?;
        Ok(flat.into())
    }),
    Native::new("some", 1, |vm, call| Ok(Visitor::new(call)?.any_gives(vm, true)?.into()))
        .inlined_as(Iterate(Iteration::Some)),
    Native::new("every", 1, |vm, call| Ok((!Visitor::new(call)?.any_gives(vm, false)?).into()))
        .inlined_as(Iterate(Iteration::Every)),
    Native::new("find", 1, |vm, call| find(vm, call, Way::Forwards).map(found_value))
        .inlined_as(Iterate(Iteration::Find)),
    Native::new("findLast", 1, |vm, call| find(vm, call, Way::Backwards).map(found_value)),
    Native::new("findIndex", 1, |vm, call| find_index(vm, call, Way::Forwards))
        .inlined_as(Iterate(Iteration::FindIndex)),
    Native::new("findLastIndex", 1, |vm, call| find_index(vm, call, Way::Backwards)),
    Native::new("reduce", 1, |vm, call| reduce(vm, call, Way::Forwards))
        .inlined_as(Iterate(Iteration::Reduce)),
    Native::new("reduceRight", 1, |vm, call| reduce(vm, call, Way::Backwards)),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Forwards,
    Backwards,
}

#[derive(Clone, Copy)]
struct Visitor {
    array: Array,
    length: usize,
    function: Value,
    this: Value,
}

impl Visitor {
    fn new(call: Call) -> Outcome<Self> {
        let array = call.this_array()?;
        Ok(Self { array, length: array.len(), function: call.function(0)?, this: call.argument(1) })
    }

    fn positions(self, way: Way) -> impl Iterator<Item = usize> {
        (0..self.length)
            .map(move |step| if way == Way::Forwards { step } else { self.length - 1 - step })
    }

    /// The positions that are not holes, and their elements.
    fn elements(self, way: Way) -> impl Iterator<Item = (usize, Value)> {
        self.positions(way).filter_map(move |position| Some((position, self.array.get(position)?)))
    }

    #[inline(always)]
    fn visit(self, vm: &mut Vm, position: usize, value: Value) -> Outcome {
        vm.call_method(
            self.function,
            self.this,
            &[value, index_of(vm, position), self.array.into()],
        )
    }

    /// `take` is given each position, its element, and what the function made of that.
    #[inline]
    fn each(
        self,
        vm: &mut Vm,
        take: impl Fn(&mut Vm, usize, Value, Value) -> Outcome<()>,
    ) -> Outcome<()> {
        for (position, value) in self.elements(Way::Forwards) {
            let result = self.visit(vm, position, value)?;
            take(vm, position, value, result)?;
        }
        Ok(())
    }

    fn any_gives(self, vm: &mut Vm, wanted: bool) -> Outcome<bool> {
        for (position, value) in self.elements(Way::Forwards) {
            let verdict = self.visit(vm, position, value)?;
            if vm.is_truthy(verdict) == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn find(vm: &mut Vm, call: Call, way: Way) -> Outcome<Option<(usize, Value)>> {
    let visitor = Visitor::new(call)?;
    for position in visitor.positions(way) {
        let value = visitor.array.at(position);
        let verdict = visitor.visit(vm, position, value)?;
        if vm.is_truthy(verdict) {
            return Ok(Some((position, value)));
        }
    }
    Ok(None)
}

fn found_value(found: Option<(usize, Value)>) -> Value {
    found.map_or(Value::UNDEFINED, |(_, value)| value)
}

fn find_index(vm: &mut Vm, call: Call, way: Way) -> Outcome {
    let found = find(vm, call, way)?;
    Ok(found_index(vm, found.map(|(position, _)| position)))
}

fn reduce(vm: &mut Vm, call: Call, way: Way) -> Outcome {
    let visitor = Visitor::new(call)?;
    let mut elements = visitor.elements(way);
    let start = call.arguments.get(1).copied().or_else(|| Some(elements.next()?.1));
    let start = start.ok_or_else(|| {
        Failure::new("an empty array cannot be reduced with no starting value")
            .help("give one as the second argument")
    })?;
    elements.try_fold(start, |total, (position, value)| {
        let arguments = [total, value, index_of(vm, position), call.this];
        vm.call(visitor.function, &arguments)
    })
}
