"""DuckDB, Spark and ZetaSQL behind one interface, for helper-engines.R.

A table goes in, and a result comes out, as three lists: names, kinds and columns. A kind is
"double", "integer", "character" or "logical", and a missing value is None. A result with no rows
may also have "Date" and "POSIXct".
"""

import os
import sys


def kind_of(name):
    name = name.lower()
    if "bool" in name:
        return "logical"
    if "date" in name or "timestamp" in name:
        return "Date" if "date" in name else "POSIXct"
    return "character" if "string" in name or "varchar" in name else "double"


def result(names, types, rows):
    """Each column as its values, with a filler for None, and a mask of those."""
    kinds = [kind_of(name) for name in types]
    columns = []
    for j, kind in enumerate(kinds):
        convert = {"logical": bool, "character": str, "double": float}.get(kind)
        values = [row[j] for row in rows]
        columns.append([[convert(x or 0) for x in values] if kind != "character"
                        else [x or "" for x in values], [x is None for x in values]])
    return names, kinds, columns


class DuckDB:
    def __init__(self):
        import duckdb

        self.con = duckdb.connect(config={"threads": 2, "autoinstall_known_extensions": False})
        self.con.execute("SET enable_progress_bar = false")

    def write(self, table, names, kinds, columns):
        import pyarrow

        types = {"double": "float64", "integer": "int32", "character": "string", "logical": "bool"}
        arrays = [pyarrow.array(x, types[kind]) for x, kind in zip(columns, kinds)]
        self.con.register(table, pyarrow.table(arrays, names=names))

    def query(self, sql):
        found = self.con.execute(sql)
        fields = found.description
        return result([x[0] for x in fields], [str(x[1]) for x in fields], found.fetchall())


class Spark:
    def __init__(self):
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
        from pyspark.sql import SparkSession

        settings = {
            "driver.host": "127.0.0.1",
            "driver.bindAddress": "127.0.0.1",
            "driver.memory": "2g",
            "log.level": "OFF",
            "ui.enabled": "false",
            "ui.showConsoleProgress": "false",
            "sql.shuffle.partitions": "2",
        }
        builder = SparkSession.builder.master("local[2]")
        for name, value in settings.items():
            builder = builder.config("spark." + name, value)
        self.session = builder.getOrCreate()

    def write(self, table, names, kinds, columns):
        from pyspark.sql import types

        known = {
            "double": types.DoubleType,
            "integer": types.IntegerType,
            "character": types.StringType,
            "logical": types.BooleanType,
        }
        schema = types.StructType([types.StructField(x, known[k]()) for x, k in zip(names, kinds)])
        frame = self.session.createDataFrame(list(zip(*columns)), schema)
        frame.localCheckpoint().createOrReplaceTempView(table)

    def query(self, sql):
        found = self.session.sql(sql)
        return result(found.columns, [x[1] for x in found.dtypes], found.collect())


class BigQuery:
    """BigQuery's dialect, run by its reference implementation."""

    def __init__(self):
        self.tables, self.content = {}, {}

    def write(self, table, names, kinds, columns):
        from zetasql.api import TableBuilder, create_table_content
        from zetasql.types import TypeKind

        known = {
            "double": TypeKind.TYPE_DOUBLE,
            "integer": TypeKind.TYPE_INT64,
            "character": TypeKind.TYPE_STRING,
            "logical": TypeKind.TYPE_BOOL,
        }
        builder = TableBuilder(table)
        for name, kind in zip(names, kinds):
            builder = builder.add_column(name, known[kind])
        self.tables[table] = builder.build()
        self.content[table] = create_table_content([list(row) for row in zip(*columns)])

    def query(self, sql):
        from zetasql import types
        from zetasql.api import CatalogBuilder, PreparedQuery

        language = types.LanguageOptions.maximum_features()
        language.product_mode = types.ProductMode.PRODUCT_EXTERNAL
        functions = types.ZetaSQLBuiltinFunctionOptions(language_options=language)
        catalog = CatalogBuilder("girtest").with_builtin_functions(functions)
        for table in self.tables.values():
            catalog = catalog.add_table(table)
        builder = PreparedQuery.builder().set_sql(sql).set_catalog(catalog.build())
        builder = builder.set_analyzer_options(types.AnalyzerOptions(language_options=language))
        with builder.set_table_content(self.content).prepare() as query:
            found = query.execute().to_proto().content.table_data.row
            rows = [[self.value(x) for x in row.cell] for row in found]
            kinds = [types.TypeKind(x.type.type_kind).name for x in query.columns]
            return result([x.name for x in query.columns], kinds, rows)

    @staticmethod
    def value(cell):
        fields = cell.ListFields()
        return fields[0][1] if fields else None
