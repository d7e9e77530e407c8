"""Describes a public name in one line, and decides whether a later line is compatible with it.

def (PARAMETERS)                          A default of ... exists, but its value is not held.
class BASES; METHODS TO WRITE; (PARAMETERS)
= VALUE                                   A constant.
exists                                    An attribute, a field or a property.
has WORD WORD:TYPE                        More words may come. A bare word may have any type.
"""

import ast
import inspect
from collections import defaultdict
from inspect import Parameter

ANY_DEFAULT = "..."
_CONTAINER_METHODS = ("__len__", "__iter__", "__getitem__")
# The keys of these objects are data, such as the names of assets.
_MAPPINGS = ("weights", "parameters")


class _Verbatim(str):
    __repr__ = str.__str__


def literal(value):
    """Source text for plain data, and None for anything else."""
    if isinstance(value, frozenset):
        return "{" + ", ".join(map(repr, sorted(value))) + "}"
    return repr(value) if isinstance(value, int | float | str | tuple | None) else None


def signature_of(function, unheld=(), method=False):
    parameters = []
    for each in list(inspect.signature(function).parameters.values())[method:]:
        default = each.default
        if default is not Parameter.empty:
            default = _Verbatim((each.name not in unheld and literal(default)) or ANY_DEFAULT)
        if not each.name.startswith("_") or default is Parameter.empty:
            parameters.append(each.replace(default=default, annotation=Parameter.empty))
    return str(inspect.Signature(parameters))


def describe(name, value, *, public=(), instance=None, unheld=(), constructed=True):
    """Lines for a name and its members. Of our own classes, only `public` ones count as bases."""
    if inspect.isclass(value):
        return _describe_class(name, value, public, instance, constructed)
    function = getattr(value, "py_func", value)  # Numba keeps a kernel's function there.
    if inspect.isfunction(function):
        return {name: f"def {signature_of(function, unheld)}"}
    return {name: f"= {literal(value)}" if literal(value) else "exists"}


def _describe_class(name, cls, public, instance, constructed):
    packages = {base: base.__module__.partition(".")[0] for base in cls.__mro__}
    ours = [b for b in packages if packages[b].startswith("metaport") or b is cls or b in public]
    bases = [
        base.__name__ if base in ours else f"{packages[base]}.{base.__name__}"
        for base in cls.__mro__[1:-1]
        if base in public or (base not in ours and packages[base] not in ("abc", "typing"))
    ]
    own = {member for base in ours for member in vars(base)}
    members = sorted(m for m in own if not m.startswith("_") or m in _CONTAINER_METHODS)
    is_protocol = getattr(cls, "_is_protocol", False)
    to_write = members if is_protocol else sorted(getattr(cls, "__abstractmethods__", ()))
    constructed = constructed and not is_protocol and not issubclass(cls, Exception)
    signature = signature_of(cls) if constructed else "()"
    lines = {name: f"class {' '.join(bases)}; {' '.join(to_write)}; {signature}"}
    fields = [*getattr(cls, "__dataclass_fields__", ()), *getattr(instance, "__dict__", ())]
    lines |= {f"{name}.{field}": "exists" for field in fields if not field.startswith("_")}
    for member in members:
        value = getattr(cls, member)
        if inspect.isroutine(value) and callable(value):
            takes_self = inspect.isfunction(inspect.getattr_static(cls, member))
            lines[f"{name}.{member}"] = f"def {signature_of(value, method=takes_self)}"
        else:
            lines |= describe(f"{name}.{member}", value)
    return lines


def shapes(name, *values):
    """A line for each object within some JSON values, with its keys and their types."""
    found = defaultdict(lambda: defaultdict(set))

    def note(path, key, value):
        found[path][key] |= set() if value is None else {type(value).__name__}

    def visit(path, value):
        for each in value if isinstance(value, list) else [value]:
            if not isinstance(each, dict):
                note(path, "*", each)
                continue
            for key, item in each.items():
                key = "*" if path.rpartition(".")[2] in _MAPPINGS else key
                note(path, key, item)
                if isinstance(item, list | dict):
                    visit(f"{path}.{key}", item)

    visit(name, list(values))
    return {
        path: has(f"{key}:{'|'.join(sorted(types))}".rstrip(":") for key, types in keys.items())
        for path, keys in found.items()
    }


def has(words):
    return " ".join(["has", *words])


def breaks(released, current):
    """Each way in which `current` would fail a program written against `released`."""
    return [
        f"{name}: {fault}"
        for name, old in released.items()
        for fault in (_faults(old, current[name]) if name in current else ["is gone"])
    ]


def _faults(old, new):
    (kind, _, was), (new_kind, _, now) = old.partition(" "), new.partition(" ")
    if kind == "exists" and new_kind != "def":
        return []
    if kind == new_kind and kind != "=":
        return {"def": _call_faults, "class": _class_faults, "has": _word_faults}[kind](was, now)
    return [] if old == new else [f"was {old!r}, and is {new!r}"]


def _word_faults(was, now):
    old, new = (dict(word.partition(":")[::2] for word in text.split()) for text in (was, now))
    for word, types in old.items():
        allowed = {*types.split("|"), *["int"] * ("float" in types)}
        if word not in new:
            yield f"lost {word}"
        elif types and not set(new[word].split("|")) <= allowed:
            yield f"{word} was {types}, and is {new[word] or 'null'}"


def _class_faults(was, now):
    bases, to_write, call = was.split("; ", 2)
    new_bases, new_to_write, new_call = now.split("; ", 2)
    yield from _word_faults(bases, new_bases)
    for method in sorted(set(new_to_write.split()) - set(to_write.split())):
        yield f"subclasses must now write {method}"
    yield from _call_faults(call, new_call)


def _parsed(signature):
    """The arguments, the names in the order of their places, and each default or None."""
    parts = ast.parse(f"def f{signature}: pass").body[0].args
    places = [each.arg for each in parts.posonlyargs + parts.args]
    names = places + [each.arg for each in parts.kwonlyargs]
    defaults = [None] * (len(places) - len(parts.defaults)) + parts.defaults + parts.kw_defaults
    return parts, places, {n: d and ast.unparse(d) for n, d in zip(names, defaults, strict=True)}


def _call_faults(was, now):
    (old, places, defaults), (new, new_places, new_defaults) = _parsed(was), _parsed(now)
    # No caller can name a positional-only parameter, so only its place matters.
    renamed = dict(zip(places[: len(old.posonlyargs)], new_places, strict=False))
    keywords = {each.arg for each in new.args + new.kwonlyargs}
    for name, default in defaults.items():
        current = renamed.get(name, name)
        if name not in renamed and name not in keywords:
            yield f"lost the parameter {name}"
        elif name in places and current not in new_places[places.index(name) :][:1]:
            yield f"moved the parameter {name}"
        elif default and not new_defaults[current]:
            yield f"now requires {name}"
        elif default not in (None, ANY_DEFAULT, new_defaults[current]):
            yield f"changed the default of {name} from {default} to {new_defaults[current]}"
    for name, default in new_defaults.items():
        if not default and name not in {*defaults, *renamed.values()}:
            yield f"now requires {name}"
    if old.vararg and (not new.vararg or len(new_places) > len(places)):
        yield f"lost *{old.vararg.arg}"
    if old.kwarg and not new.kwarg:
        yield f"lost **{old.kwarg.arg}"
