-- What is read from the chosen schemas ($1, or all). A partition or an heir goes with its parent, wherever it lies.
with recursive chosen (oid) as (
    select c.oid
    from pg_catalog.pg_class c
    join pg_catalog.pg_namespace n on n.oid = c.relnamespace
    where n.nspname !~ '^pg_' and n.nspname <> 'information_schema' and not c.relispartition
      and (cardinality($1::text[]) = 0 or n.nspname = any ($1::text[]))
      and not exists (
          select from pg_catalog.pg_depend
          where objid = c.oid and classid = 'pg_catalog.pg_class'::regclass and deptype = 'e')
    union
    select inhrelid from pg_catalog.pg_inherits join chosen on chosen.oid = inhparent
), relations as (
    select c.*, n.nspname, format('%I.%I', n.nspname, c.relname) as path
    from pg_catalog.pg_class c
    join pg_catalog.pg_namespace n on n.oid = c.relnamespace
    where c.oid in (select oid from chosen) and n.nspname !~ '^pg_'
), tables as (
    select * from relations where relkind in ('r', 'p') or relkind = 'f' and relispartition
)
