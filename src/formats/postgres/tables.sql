-- What is read from the chosen schemas ($1, or all). A partition goes with its root, wherever it lies.
with relations as (
    select c.*, n.nspname, format('%I.%I', n.nspname, c.relname) as path
    from pg_catalog.pg_class c
    join pg_catalog.pg_namespace n on n.oid = c.relnamespace
    join pg_catalog.pg_class root on root.oid = coalesce(pg_catalog.pg_partition_root(c.oid), c.oid)
    join pg_catalog.pg_namespace home on home.oid = root.relnamespace
    where home.nspname !~ '^pg_' and home.nspname <> 'information_schema'
      and (cardinality($1::text[]) = 0 or home.nspname = any ($1::text[]))
      and not exists (
          select from pg_catalog.pg_depend
          where objid = root.oid and classid = 'pg_catalog.pg_class'::regclass and deptype = 'e')
), tables as (
    select * from relations where relkind in ('r', 'p') or relkind = 'f' and relispartition
)
