"""What every table shares, and the counters that belong to no other."""

from datetime import UTC, datetime
from typing import Annotated, Any

from sqlalchemy import JSON, BigInteger, DateTime, Dialect, Integer, MetaData, Text, TypeDecorator
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, registry

# SQLite numbers a key by itself only if its type is spelt INTEGER, which there has 64 bits.
WHOLE = BigInteger().with_variant(Integer, "sqlite")
Key = Annotated[int, mapped_column(primary_key=True)]


class UtcTime(TypeDecorator[datetime]):
    """SQLite keeps no offset, so every time is stored in UTC and read back as such."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Row(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    registry = registry(
        metadata=metadata,
        type_annotation_map={
            int: WHOLE,
            str: Text,
            datetime: UtcTime,
            dict[str, Any]: JSON,
            list[str]: JSON,
            list[list[int]]: JSON,
        },
    )


class Counter(Row):
    __tablename__ = "counters"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[int]
