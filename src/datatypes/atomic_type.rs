//! The hierarchy of the built-in atomic types, with the two that XPath adds.

use super::{Form, Primitive, WhiteSpace};

macro_rules! atomic_types {
    ($($variant:ident $name:literal: $base:ident,)*) => {
        /// A built-in atomic type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum AtomicType { $($variant,)* }

        impl AtomicType {
            /// Returns the type with this local name in XML Schema's namespace.
            pub(crate) fn named(local: &str) -> Option<Self> {
                match local { $($name => Some(Self::$variant),)* _ => None }
            }

            pub(crate) fn local_name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Returns the base type. `anyAtomicType` is its own base.
            #[inline]
            fn base(self) -> Self {
                match self { $(Self::$variant => Self::$base,)* }
            }
        }
    };
}

atomic_types! {
    Any "anyAtomicType": Any,
    Untyped "untypedAtomic": Any,
    String "string": Any,
    NormalizedString "normalizedString": String,
    Token "token": NormalizedString,
    Language "language": Token,
    NmToken "NMTOKEN": Token,
    Name "Name": Token,
    NcName "NCName": Name,
    Id "ID": NcName,
    IdRef "IDREF": NcName,
    Entity "ENTITY": NcName,
    Boolean "boolean": Any,
    Decimal "decimal": Any,
    Integer "integer": Decimal,
    NonPositiveInteger "nonPositiveInteger": Integer,
    NegativeInteger "negativeInteger": NonPositiveInteger,
    Long "long": Integer,
    Int "int": Long,
    Short "short": Int,
    Byte "byte": Short,
    NonNegativeInteger "nonNegativeInteger": Integer,
    PositiveInteger "positiveInteger": NonNegativeInteger,
    UnsignedLong "unsignedLong": NonNegativeInteger,
    UnsignedInt "unsignedInt": UnsignedLong,
    UnsignedShort "unsignedShort": UnsignedInt,
    UnsignedByte "unsignedByte": UnsignedShort,
    Float "float": Any,
    Double "double": Any,
    Duration "duration": Any,
    DayTimeDuration "dayTimeDuration": Duration,
    YearMonthDuration "yearMonthDuration": Duration,
    DateTime "dateTime": Any,
    DateTimeStamp "dateTimeStamp": DateTime,
    Date "date": Any,
    Time "time": Any,
    GYearMonth "gYearMonth": Any,
    GYear "gYear": Any,
    GMonthDay "gMonthDay": Any,
    GDay "gDay": Any,
    GMonth "gMonth": Any,
    HexBinary "hexBinary": Any,
    Base64Binary "base64Binary": Any,
    AnyUri "anyURI": Any,
    QName "QName": Any,
    Notation "NOTATION": Any,
}

impl AtomicType {
    /// Returns whether this is the other type or is derived from it.
    #[inline]
    pub(crate) fn derives_from(mut self, other: Self) -> bool {
        while self != other && self != Self::Any {
            self = self.base();
        }
        self == other
    }

    /// Returns the primitive type that this is derived from. `untypedAtomic` counts as primitive.
    #[inline]
    pub(crate) fn primitive(mut self) -> Self {
        while self.base() != Self::Any {
            self = self.base();
        }
        self
    }

    pub(crate) fn is_numeric(self) -> bool {
        matches!(self.primitive(), Self::Decimal | Self::Float | Self::Double)
    }

    pub(crate) fn white_space(self) -> WhiteSpace {
        match self {
            Self::String | Self::Untyped | Self::Any => WhiteSpace::Preserve,
            Self::NormalizedString => WhiteSpace::Replace,
            _ => WhiteSpace::Collapse,
        }
    }

    /// Returns the rules by which the type's lexical forms are parsed.
    pub(crate) fn syntax(self) -> (Primitive, Form) {
        let primitive = match self.primitive() {
            Self::Boolean => Primitive::Boolean,
            Self::Decimal => Primitive::Decimal,
            Self::Float => Primitive::Float,
            Self::Double => Primitive::Double,
            Self::Duration => Primitive::Duration,
            Self::DateTime => Primitive::DateTime,
            Self::Date => Primitive::Date,
            Self::Time => Primitive::Time,
            Self::GYearMonth => Primitive::GYearMonth,
            Self::GYear => Primitive::GYear,
            Self::GMonthDay => Primitive::GMonthDay,
            Self::GDay => Primitive::GDay,
            Self::GMonth => Primitive::GMonth,
            Self::HexBinary => Primitive::HexBinary,
            Self::Base64Binary => Primitive::Base64Binary,
            Self::AnyUri => Primitive::AnyUri,
            Self::QName => Primitive::QName,
            Self::Notation => Primitive::Notation,
            _ => Primitive::String,
        };
        let form = match self {
            Self::Language => Form::Language,
            Self::NmToken => Form::NmToken,
            Self::Name => Form::Name,
            Self::NcName | Self::Id | Self::IdRef | Self::Entity => Form::NcName,
            Self::DateTimeStamp => Form::DateTimeStamp,
            Self::DayTimeDuration => Form::DayTimeDuration,
            Self::YearMonthDuration => Form::YearMonthDuration,
            _ if self.derives_from(Self::Integer) => Form::Integer,
            _ => Form::Plain,
        };
        (primitive, form)
    }

    /// Returns the least and the greatest value of an integer type. The extremes of `i128` stand
    /// for no bound.
    pub(crate) fn bounds(self) -> std::ops::RangeInclusive<i128> {
        match self {
            Self::NonPositiveInteger => i128::MIN..=0,
            Self::NegativeInteger => i128::MIN..=-1,
            Self::Long => i64::MIN.into()..=i64::MAX.into(),
            Self::Int => i32::MIN.into()..=i32::MAX.into(),
            Self::Short => i16::MIN.into()..=i16::MAX.into(),
            Self::Byte => i8::MIN.into()..=i8::MAX.into(),
            Self::NonNegativeInteger => 0..=i128::MAX,
            Self::PositiveInteger => 1..=i128::MAX,
            Self::UnsignedLong => 0..=u64::MAX.into(),
            Self::UnsignedInt => 0..=u32::MAX.into(),
            Self::UnsignedShort => 0..=u16::MAX.into(),
            Self::UnsignedByte => 0..=u8::MAX.into(),
            _ => i128::MIN..=i128::MAX,
        }
    }
}

impl std::fmt::Display for AtomicType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}
