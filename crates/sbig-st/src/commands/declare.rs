//! Turns the table's rows into types.

/// A struct whose fields follow each other on the wire, under the document's names.
macro_rules! record {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct $name;

        impl $crate::wire::Field for $name {
            fn put(&self, _: &mut Vec<u8>) {}

            fn take(_: &mut &[u8]) -> Option<Self> {
                Some(Self)
            }
        }
    };
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $field:ident: $type:ty),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq)]
        pub struct $name {
            $(
                #[doc = concat!("The parameter `", stringify!($field), "`.")]
                $(#[$about])*
                pub $field: $type,
            )+
        }

        impl $crate::wire::Field for $name {
            fn put(&self, data: &mut Vec<u8>) {
                $($crate::wire::Field::put(&self.$field, data);)+
            }

            fn take(data: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::wire::Field::take(data)?),+ })
            }
        }
    };
}

/// Each row is `id name [first ST-6 ROM, repetition, status word] Type { parameters } -> Reply;`.
macro_rules! commands {
    ($(
        $(#[$doc:meta])*
        $id:literal $name:ident [$rom:ident, $repeat:ident, $status:ty]
        $type:ident $({ $($fields:tt)* })? $(-> $reply:ty)?;
    )+) => {
        $(
            record! { $(#[$doc])* $type $({ $($fields)* })? }

            impl Command for $type {
                const SPEC: Spec = Spec {
                    id: $id,
                    name: stringify!($name),
                    st6_rom: $rom,
                    is_repeatable: $repeat,
                    has_reply: !stringify!($($reply)?).is_empty(),
                };
                type Reply = commands!(@reply $($reply)?);
                type Status = $status;
            }
        )+

        /// Every command, in the order of its id.
        pub const ALL: &[Spec] = &[$($type::SPEC),+];
    };
    (@reply) => { () };
    (@reply $reply:ty) => { $reply };
}

pub(super) use {commands, record};
