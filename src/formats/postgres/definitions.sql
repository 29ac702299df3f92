-- The definitions in the chosen schemas ($1, or all), as statements for the reader of dumps.
with relations as (
    select c.*, format('%I.%I', n.nspname, c.relname) as path
    from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where n.nspname !~ '^pg_' and n.nspname <> 'information_schema'
      and (cardinality($1::text[]) = 0 or n.nspname = any ($1::text[]))
      and not exists (select from pg_depend where objid = c.oid and classid = 'pg_class'::regclass and deptype = 'e')
), tables as (
    select * from relations where relkind in ('r', 'p')
), statements (stage, id, statement) as (
    select 1, t.oid, format('create domain %s as %s %s %s', format_type(t.oid, null), format_type(typbasetype, typtypmod),
        case when typnotnull then 'not null' end,
        (select string_agg(pg_get_constraintdef(oid), ' ') from pg_constraint where contypid = t.oid and contype = 'c'))
    from pg_type t join pg_namespace n on n.oid = typnamespace
    where typtype = 'd' and n.nspname <> 'information_schema'
    union all
    select 2, t.oid, format('create table %s (%s) %s', path,
        (select string_agg(concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
                    case when attnotnull then 'not null' end,
                    case when attgenerated <> '' then 'generated always as (null)' end,
                    (select 'collate nondeterministic' from pg_collation where oid = attcollation and not collisdeterministic)),
                ', ' order by attnum)
         from pg_attribute where attrelid = t.oid and attnum > 0 and not attisdropped),
        (select format('inherits (%s)', string_agg(parent.path, ', '))
         from pg_inherits join tables parent on parent.oid = inhparent where inhrelid = t.oid having count(*) > 0))
    from tables t where not relispartition
    union all
    select 3, t.oid, format('create table %s partition of %s', t.path, inhparent::regclass)
    from tables t join pg_inherits on inhrelid = t.oid where relispartition
    union all
    select 4, c.oid, format('alter table %s add constraint %I %s', path, conname, pg_get_constraintdef(c.oid))
    from pg_constraint c join tables t on t.oid = conrelid
    where contype in ('p', 'u', 'f', 'c', 'x') and conparentid = 0
    union all
    select 5, indexrelid, pg_get_indexdef(indexrelid)
    from pg_index join tables t on t.oid = indrelid
    where indisunique and not exists (select from pg_constraint where conindid = indexrelid and contype in ('p', 'u'))
    union all
    select 6, g.oid, format('create trigger passed on %s', path)
    from pg_trigger g join tables t on t.oid = tgrelid where not tgisinternal
    union all
    select 6, r.oid, format('create rule passed to %s', path) from pg_rewrite r join tables t on t.oid = ev_class
    union all
    select 6, oid, case relkind when 'f' then 'create foreign table passed' else 'create view passed' end
    from relations where relkind in ('v', 'm', 'f')
    union all
    select 6, p.oid, 'create function passed' from pg_proc p where pronamespace in (select relnamespace from tables)
)
select statement from statements order by stage, id
