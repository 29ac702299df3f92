delete from orders order by id limit 1;
