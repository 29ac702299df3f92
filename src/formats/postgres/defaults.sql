-- The defaults of those tables, and the sequences. Each sequence that can be read has a query for the statement that sets it.
select format('alter table only %s alter column %I set default %s', path, attname,
        case when attidentity = '' then pg_get_expr(adbin, adrelid)
             else format('nextval(%L)', pg_get_serial_sequence(path, attname)) end), null
from tables t
join pg_attribute on attrelid = t.oid and not attisdropped and attgenerated = ''
left join pg_attrdef on adrelid = attrelid and adnum = attnum
where not relispartition and (adbin is not null or attidentity <> '')
union all
select format('create sequence %s increment %s %s', path, seqincrement, case when readable then '' else 'cycle' end),
    case when readable then format('select format(%L, %L, last_value, is_called::text) from %s', 'select setval(%L, %s, %s)', path, path) end
from relations r
join pg_sequence on seqrelid = r.oid,
lateral (select not seqcycle and has_sequence_privilege(seqrelid, 'select') as readable) access
